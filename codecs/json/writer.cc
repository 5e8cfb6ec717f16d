#include "codecs/json/writer.h"

#include "codecs/json/scalars.h"

namespace sluice::json {
namespace {

template <typename Value>
Writer& WriteNumber(Writer& writer, char* (*put)(char*, Value), Value value) {
  char digits[kMaxNumberSize];
  return writer.Raw({digits, put(digits, value)});
}

}  // namespace

void Writer::Separate() {
  if (!text_.empty() && text_.back() != '{' && text_.back() != '[' && text_.back() != ':') {
    text_ += ',';
  }
}

Writer& Writer::Raw(std::string_view json) {
  Separate();
  text_ += json;
  return *this;
}

Writer& Writer::String(std::string_view text) {
  Separate();
  const size_t start = text_.size();
  text_.resize(start + MaxStringSize(text));
  text_.resize(static_cast<size_t>(PutString(text_.data() + start, text) - text_.data()));
  return *this;
}

Writer& Writer::Integer(int64_t value) { return WriteNumber(*this, PutInteger, value); }
Writer& Writer::Unsigned(uint64_t value) { return WriteNumber(*this, PutUnsigned, value); }
Writer& Writer::Number(double value) { return WriteNumber(*this, PutDouble, value); }

Writer& Writer::Members(const Attributes& attributes) {
  for (const Attribute& attribute : attributes) Key(attribute.key).Raw(attribute.json);
  return *this;
}

std::string Quote(std::string_view text) { return std::string(Writer().String(text).view()); }

std::string Excerpt(std::string_view text) {
  size_t size = 96;
  if (text.size() <= size) return Quote(text);
  while (size > 0 && (text[size] & 0xC0) == 0x80) --size;
  return Quote(std::string(text.substr(0, size)) + "...");
}

}  // namespace sluice::json
