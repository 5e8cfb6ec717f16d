#include <charconv>
#include <cmath>
#include <random>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "codecs/json/parser.h"
#include "codecs/json/writer.h"
#include "codecs/model/fault.h"

namespace sluice::json {
namespace {

using namespace std::string_literals;

std::string Number(double value) { return Writer().Number(value).Take(); }

TEST(Numbers, IntegersMatchTheStandardLibraryAtEveryLength) {
  std::mt19937_64 random(1);
  std::vector<uint64_t> values = {0, UINT64_MAX};
  for (uint64_t power = 1; power <= UINT64_MAX / 10; power *= 10)
    values.insert(values.end(), {power * 10 - 1, power, power + 1});
  for (int i = 0; i < 100'000; ++i) values.push_back(random() >> (i % 64));
  for (const uint64_t value : values) {
    ASSERT_EQ(Writer().Unsigned(value).view(), std::to_string(value));
    ASSERT_EQ(Writer().Integer(static_cast<int64_t>(value)).view(),
              std::to_string(static_cast<int64_t>(value)));
  }
  EXPECT_EQ(Writer().Integer(INT64_MIN).view(), "-9223372036854775808");
}

TEST(Numbers, ADevicesOwnDigitsComeBack) {
  for (const char* text :
       {"0.0", "-0.0", "12.3", "-0.05", "100.0", "0.000001", "99999.99", "12345678.123456",
        "99999999.5", "0.1234567", "1e+300", "5e-324", "123456789012.0"}) {
    EXPECT_EQ(Number(std::strtod(text, nullptr)), text);
  }
  EXPECT_EQ(Number(NAN), "null");
  EXPECT_EQ(Number(-INFINITY), "null");
}

TEST(Numbers, EveryDoubleReadsBackTheSame) {
  std::mt19937_64 random(2);
  for (int i = 0; i < 200'000; ++i) {
    const double decimal =
        static_cast<double>(static_cast<int64_t>(random()) >> (10 + i % 50)) / std::pow(10, i % 9);
    for (const double value :
         {decimal, std::nextafter(decimal, 1e300), std::bit_cast<double>(random())}) {
      if (!std::isfinite(value)) continue;
      ASSERT_EQ(std::bit_cast<uint64_t>(std::strtod(Number(value).c_str(), nullptr)),
                std::bit_cast<uint64_t>(value));
    }
  }
}

TEST(Strings, AnyBytesMakeValidJson) {
  std::string ascii;
  for (int c = 0; c < 128; ++c) ascii += static_cast<char>(c);
  EXPECT_EQ(nlohmann::json::parse(Quote(ascii + "é💧")), ascii + "é💧");
  EXPECT_EQ(nlohmann::json::parse(Quote("a\xFF\xE2\x82")), "a\uFFFD\uFFFD\uFFFD");
}

TEST(Parser, SaysWhereAndWhy) {
  const std::pair<std::string, std::string> cases[] = {
      {" ", "the payload is empty"},
      {R"({"a":[1,)", "a[1] at byte 8: expected a value, found the end of the payload"},
      {R"({"a":{"b c":Infinity}})", R"(a."b c" at byte 12: expected a value, found "Infinity")"},
      {R"({"a":1,})", R"(the payload at byte 7: expected a key in double quotes, found "}")"},
      {R"({"a":01})", "a at byte 7: a number has a leading zero"},
      {R"({"a":1e999})", "a at byte 10: a number is too large"},
      {"{\"a\":\"\xB0\"}", "a at byte 6: a string is not UTF-8"},
      {R"(["\ud800"])", "[0] at byte 8: a string has half of a surrogate pair"},
      {"{} {}", R"(the payload at byte 3: expected nothing more, found "{")"},
  };
  Parser parser(32);
  for (const auto& [text, detail] : cases) {
    const absl::Status status = parser.Parse(text);
    EXPECT_EQ(DetailOf(status), detail);
    EXPECT_EQ(FaultOf(status), Fault::kJson);
  }
}

TEST(Parser, TheDepthLimitIsExact) {
  Parser parser(4);
  for (const std::string inner : {"", "1"}) {
    EXPECT_TRUE(parser.Parse("[[[[" + inner + "]]]]").ok());
    const absl::Status deeper = parser.Parse("[[[[[" + inner + "]]]]]");
    EXPECT_THAT(DetailOf(deeper), testing::HasSubstr("limits.depth"));
  }
}

TEST(Parser, ToleratesABomATrailingNulAndIntegersPast64Bits) {
  Parser parser(32);
  Tolerances tolerances;
  EXPECT_TRUE(parser.Parse("\xEF\xBB\xBF[100000000000000000000]\0"s, 100, tolerances).ok());
  EXPECT_EQ(parser.text(), "[100000000000000000000]");
  EXPECT_TRUE(tolerances.Has(Tolerance::kBom));
  EXPECT_TRUE(tolerances.Has(Tolerance::kTrailingNul));
}

TEST(Parser, AgreesWithAnotherParserOnMutatedText) {
  const std::string original =
      R"({"p":[{"ai":1,"v":[-1.5e3,0,true,null],"vs":["a\n\u00e9"]}],"x":{}})";
  const std::string alphabet = "{}[]\",:\\-+.0e9tu \n\xC3\xA9";
  std::mt19937 random(3);
  Parser parser(32);
  for (int i = 0; i < 20'000; ++i) {
    std::string text = original;
    for (int edits = 0; edits <= i % 3; ++edits) {
      text.replace(random() % text.size(), random() % 2, random() % 2,
                   alphabet[random() % alphabet.size()]);
    }
    const absl::Status status = parser.Parse(text);
    ASSERT_EQ(status.ok(), nlohmann::json::accept(text)) << text << status;
    if (!status.ok()) {
      ASSERT_THAT(DetailOf(status), testing::HasSubstr(" at byte ")) << text;
    }
  }
}

}  // namespace
}  // namespace sluice::json
