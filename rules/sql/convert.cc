#include "rules/sql/convert.h"

#include "codecs/json/dom.h"
#include "codecs/json/scalars.h"

namespace sluice::sql {

Value FromJson(const json::Element& element, Arena& arena) {
  switch (element.type()) {
    case json::Type::ARRAY: {
      const json::Array array(element);
      // size() stops counting at 16 million, but the arena's limit is reached long before.
      const std::span<Value> items = arena.Allocate<Value>(array.size());
      Value* next = items.data();
      for (const json::Element item : array) *next++ = FromJson(item, arena);
      return Value::Array(items);
    }
    case json::Type::OBJECT: {
      const json::Object object(element);
      const std::span<Member> members = arena.Allocate<Member>(object.size());
      Member* next = members.data();
      for (const auto member : object)
        *next++ = {arena.Copy(member.key), FromJson(member.value, arena)};
      return Value::Object(members);
    }
    case json::Type::STRING:
      return Value::String(arena.Copy(element.get_string().value_unsafe()));
    case json::Type::INT64:
      return Value::Integer(element.get_int64().value_unsafe());
    case json::Type::UINT64:
    case json::Type::DOUBLE:
      return Value::Float(element.get_double().value_unsafe());
    case json::Type::BOOL:
      return Value::Bool(element.get_bool().value_unsafe());
    case json::Type::NULL_VALUE:
      break;
  }
  return Value::Null();
}

namespace {

void WriteString(std::string_view text, Buffer& out) {
  out.Commit(json::PutString(out.Reserve(json::MaxStringSize(text)), text));
}

// Values can share their parts, so a small one may stand for an enormous text.
void WriteJsonUpTo(size_t end, Value value, Buffer& out) {
  if (out.size() > end) Fail("the text would have more than {} MiB", Arena::kLimit >> 20);
  std::string_view separator;
  switch (value.kind()) {
    case Kind::kMissing:
    case Kind::kNull:
      return out.Append("null");
    case Kind::kBool:
      return out.Append(value.is_true() ? "true" : "false");
    case Kind::kInteger:
      return out.Commit(json::PutInteger(out.Reserve(json::kMaxNumberSize), value.integer()));
    case Kind::kFloat:
      return out.Commit(json::PutDouble(out.Reserve(json::kMaxNumberSize), value.number()));
    case Kind::kString:
      return WriteString(value.text(), out);
    case Kind::kArray:
      out.Append("[");
      for (const Value item : value.items()) {
        out.Append(std::exchange(separator, ","));
        WriteJsonUpTo(end, item, out);
      }
      return out.Append("]");
    case Kind::kObject:
      out.Append("{");
      for (const Member& member : value.members()) {
        out.Append(std::exchange(separator, ","));
        WriteString(member.key, out);
        out.Append(":");
        WriteJsonUpTo(end, member.value, out);
      }
      return out.Append("}");
  }
}

}  // namespace

void WriteJson(Value value, Buffer& out) { WriteJsonUpTo(out.size() + Arena::kLimit, value, out); }

std::string FormatFloat(double value, int decimals) {
  std::string text = fmt::format("{:.{}f}", value, decimals);
  if (decimals == 0) return text;
  while (text.ends_with('0') && !text.ends_with(".0")) text.pop_back();
  return text;
}

void WriteText(Value value, Buffer& out) {
  if (value.Is(Kind::kString)) return out.Append(value.text());
  if (value.Is(Kind::kFloat)) return out.Append(FormatFloat(value.number(), 10));
  WriteJson(value, out);
}

std::string_view ToText(Value value, Arena& arena) {
  if (value.Is(Kind::kString)) return value.text();
  Buffer text;
  WriteText(value, text);
  return arena.Copy(text.view());
}

}  // namespace sluice::sql
