#include "rules/sql/lexer.h"

#include "codecs/json/writer.h"
#include "codecs/text/ascii.h"
#include "codecs/text/utf8.h"

namespace sluice::sql {
namespace {

using Type = Token::Type;

class Lexer {
 public:
  explicit Lexer(std::string_view source) : source_(source) {}

  std::vector<Token> Run() && {
    while (SkipBlanks()) {
      const size_t start = at_;
      std::string text;
      const Type type = Scan(text);
      if (type != Type::kString && type != Type::kQuotedName)
        text = source_.substr(start, at_ - start);
      tokens_.push_back({type, std::move(text), start, at_});
    }
    const size_t end = tokens_.empty() ? 0 : tokens_.back().end;
    tokens_.push_back({Type::kEnd, "", end, end});
    return std::move(tokens_);
  }

 private:
  std::string_view rest() const { return source_.substr(at_); }
  char Peek(size_t ahead = 0) const {
    return at_ + ahead < source_.size() ? source_[at_ + ahead] : '\0';
  }

  bool Take(std::string_view text) {
    if (!rest().starts_with(text)) return false;
    at_ += text.size();
    return true;
  }

  // Returns whether anything is left.
  bool SkipBlanks() {
    while (true) {
      if (Take("--")) {
        at_ = std::min(source_.find('\n', at_), source_.size());
      } else if (!Take(" ") && !Take("\n") && !Take("\t") && !Take("\r") && !Take("\u00A0")) {
        return at_ < source_.size();
      }
    }
  }

  // Letters beyond ASCII count, but not the curly quotes and dashes that word processors put in.
  bool TakeWordCharacter() {
    if (at_ == source_.size()) return false;
    const CodePoint c = FirstCodePoint(rest());
    const bool letter = c.value > 0xA0 && (c.value < 0x2000 || c.value > 0x206F);
    if (!letter && !IsAlphanumeric(Peek()) && Peek() != '_') return false;
    at_ += c.size;
    return true;
  }

  void SkipDigits() {
    while (IsDigit(Peek())) ++at_;
  }

  Type ScanNumber() {
    SkipDigits();
    // In payload.1.2 the digits are keys.
    const bool is_key =
        !tokens_.empty() && tokens_.back().type == Type::kSymbol && tokens_.back().text == ".";
    if (!is_key && Peek() == '.' && IsDigit(Peek(1))) {
      ++at_;
      SkipDigits();
    }
    const size_t sign = Peek(1) == '+' || Peek(1) == '-' ? 1 : 0;
    if (!is_key && ToLower(Peek()) == 'e' && IsDigit(Peek(1 + sign))) {
      at_ += 1 + sign;
      SkipDigits();
    }
    const size_t digits_end = at_;
    while (TakeWordCharacter()) {
    }
    return is_key ? Type::kWord : at_ == digits_end ? Type::kNumber : Type::kDuration;
  }

  // A doubled quote stands for one; a backslash is an ordinary character.
  void ScanQuoted(std::string& text) {
    const size_t start = at_;
    const char quote = source_[at_++];
    while (true) {
      const size_t close = source_.find(quote, at_);
      if (close == std::string_view::npos) throw SyntaxError(start, "this quote is not closed");
      text += source_.substr(at_, close - at_);
      at_ = close + 1;
      if (Peek() != quote) return;
      text += source_[at_++];
    }
  }

  Type Scan(std::string& text) {
    const char first = Peek();
    if (IsDigit(first)) return ScanNumber();
    if (first == '\'' || first == '"') {
      ScanQuoted(text);
      return first == '"' ? Type::kQuotedName : Type::kString;
    }
    if (TakeWordCharacter()) {
      while (TakeWordCharacter()) {
      }
      return Type::kWord;
    }
    for (const std::string_view symbol : {"..", "!=", "<>", "<=", ">=", "=~", "=", "<", ">", "+",
                                          "-",  "*",  "/",  "(",  ")",  "[",  "]", ",", ".", ";"}) {
      if (Take(symbol)) return Type::kSymbol;
    }
    throw SyntaxError(
        at_, json::Quote(rest().substr(0, std::max<size_t>(FirstCodePoint(rest()).size, 1))) +
                 " does not belong here");
  }

  std::string_view source_;
  size_t at_ = 0;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> Tokenise(std::string_view source) { return Lexer(source).Run(); }

}  // namespace sluice::sql
