#include <gmock/gmock.h>

#include "codecs/json/parser.h"
#include "codecs/lucid/data.h"
#include "codecs/lucid/decoder.h"
#include "codecs/model/fault.h"

namespace sluice::lucid {
namespace {

struct Decoded {
  std::string detail;
  Readings readings;
  Tolerances tolerances;
};

Decoded Decode(Kind kind, const std::string& text) {
  static const Description description(
      {{.id = "ai1", .name = "Flow"}, {.id = "s2", .name = "Note"}});
  json::Parser parser(32);
  EXPECT_TRUE(parser.Parse(text).ok()) << text;
  Decoded decoded;
  decoded.detail =
      DetailOf(kind == Kind::kData ? ReadData(parser.root(), &description, 1000, decoded.readings,
                                              decoded.tolerances)
                                   : Check(kind, parser.root(), &description, decoded.tolerances));
  return decoded;
}

Decoded Block(const std::string& members) {
  return Decode(Kind::kData, R"({"p":[{)" + members + "}]}");
}

TEST(LucidData, EveryWayToNameAPoint) {
  const std::pair<std::string, std::string> cases[] = {{R"("bi":0,"v":[1])", "bi0"},
                                                       {R"("n":"ai:1","v":[1])", "ai1"},
                                                       {R"("name":"Flow","v":[1])", "ai1"},
                                                       {R"("name":"Other","vs":["a"])", "Other"},
                                                       {R"("name":"Flow","c":3,"v":[1])", "c3"},
                                                       {R"("s":4,"vm":["a"])", "s4"},
                                                       {R"("x":2,"vs":["a"],"vendor":{})", "x2"}};
  for (const auto& [members, id] : cases) {
    const Decoded decoded = Block(members + R"(,"ts":[5])");
    ASSERT_EQ(decoded.detail, "");
    EXPECT_EQ(decoded.readings.TextOf(decoded.readings.series.at(0).point), id);
  }
}

TEST(LucidData, EachFaultIsNamed) {
  const std::pair<std::string, std::string> cases[] = {
      {R"("v":[1],"ts":[5])", "p[0] names no point"},
      {R"("ai":1,"bi":1,"v":[1],"ts":[5])", "p[0] names two points, ai1 and bi1"},
      {R"("ai":-1,"v":[1],"ts":[5])", "p[0].ai must be a point number from 0, not -1"},
      {R"("n":"zz:1","v":[1],"ts":[5])", "p[0].n must be a point like"},
      {R"("ai":1,"ts":[5])", "p[0] has neither v nor vs"},
      {R"("x":1,"v":[1],"vs":["a"],"ts":[5])", "p[0] has both v and vs"},
      {R"("ai":1,"v":[1])", "p[0] has neither t nor ts"},
      {R"("ai":1,"v":[1],"ts":[5],"t":{"s":5,"i":1})", "p[0] has both t and ts"},
      {R"("ai":1,"vs":["a"],"ts":[5])", "ai1 is a numeric point"},
      {R"("name":"Note","v":[1],"ts":[5])", "s2 is a string point"},
      {R"("bi":1,"v":[true],"ts":[5])", "p[0].v[0] must be a number, not true"},
      {R"("ai":1,"v":1,"ts":[5])", "p[0].v must be an array"},
      {R"("ai":1,"v":[1],"v":[2],"ts":[5])", "p[0].v is given twice"},
      {R"("ai":1,"v":[1,2],"ts":[5])", "p[0].ts has 1 entry but p[0].v has 2"},
      {R"("ai":1,"v":[1,2,3],"q":[0,0],"t":{"s":5,"i":1})",
       "p[0].q has 2 entries but p[0].v has 3"},
      {R"("ai":1,"v":[1],"r":[7],"ts":[5])", "p[0].r[0] must be a reason from 0 to 6"},
      {R"("ai":1,"v":[1],"ts":[5.5])", "p[0].ts[0] must be a time"},
      {R"("ai":1,"v":[1],"ts":[-1])", "p[0].ts[0] must be a time"},
      {R"("ai":1,"v":[1],"t":{"s":5})", "p[0].t.i is missing"},
      {R"("ai":1,"v":[1,2,3],"t":{"s":5,"i":9223372036854775807})", "p[0].t overflows"},
      {R"("ai":1,"v":[1,2],"t":{"s":253402300799999,"i":1})", "p[0].t overflows"},
      {R"("v":[1],"ts":[5],"name":")" + std::string(257, 'n') + '"', "p[0].name has 257 bytes"},
  };
  for (const auto& [members, detail] : cases) {
    const Decoded decoded = Block(members);
    EXPECT_THAT(decoded.detail, testing::HasSubstr(detail));
    EXPECT_THAT(decoded.readings.series, testing::IsEmpty());
  }
}

TEST(LucidData, OneQualityReasonOrAlarmServesTheWholeBlock) {
  const Decoded decoded =
      Block(R"("ai":1,"v":[1,2],"q":[192],"r":[2],"a":[-1],"t":{"s":1.7e12,"i":900000})");
  const Sample& second = decoded.readings.samples.at(1);
  EXPECT_EQ(second.ts, 1'700'000'900'000);
  EXPECT_EQ(second.flags, kRange | kDiscontinuity);
  EXPECT_EQ(second.reason, Reason::kValueChange);
  EXPECT_EQ(second.alarm, -1);
  EXPECT_TRUE(decoded.tolerances.Has(Tolerance::kFloatInteger));
}

TEST(LucidData, SamplesOutOfOrderAreKeptAndCounted) {
  const Decoded decoded = Block(R"("ai":1,"v":[1,2,3],"ts":[5,9,7])");
  EXPECT_EQ(decoded.readings.series.at(0).newest, 1);
  EXPECT_TRUE(decoded.tolerances.Has(Tolerance::kOutOfOrder));
}

TEST(LucidData, QualityFollowsTheFlags) {
  const std::pair<int, Quality> cases[] = {
      {0, Quality::kGood},          {1, Quality::kBad},         {2, Quality::kBad},
      {2 + 8, Quality::kGood},      {4, Quality::kBad},         {4 + 8, Quality::kBad},
      {1 + 4 + 16, Quality::kGood}, {32, Quality::kUncertain},  {64, Quality::kUncertain},
      {128, Quality::kUncertain},   {256, Quality::kUncertain}, {512 + 64, Quality::kBad},
      {1024, Quality::kGood}};
  for (const auto& [bits, quality] : cases) {
    const Decoded decoded = Block(R"("ai":1,"v":[1],"ts":[5],"q":[)" + std::to_string(bits) + "]");
    EXPECT_EQ(decoded.readings.samples.at(0).quality, quality) << bits;
    EXPECT_EQ(decoded.readings.samples.at(0).flags, bits % 1024);
  }
}

TEST(LucidMessages, WhatTheTextOrASchemaAllowsIsValid) {
  const std::pair<Kind, std::string> cases[] = {
      {Kind::kData, R"({"p":[]})"},
      {Kind::kStatus,
       R"({"pRef":"A","cVer":"","time":1,"core":[{"name":"F","ver":"2"}],"vendor":1})"},
      {Kind::kStatus, R"({"pRef":"A","cVer":null})"},
      {Kind::kProfile, R"({"lucid":3,"pRef":"A","supportCompression":["BR"]})"},
      {Kind::kConfigurationDown, R"({"cVer":2})"},
      {Kind::kGetDeviceInfo, R"({"config":"Configuration"})"},
      {Kind::kGetData, R"({"data":"all"})"},
      {Kind::kGetData,
       R"({"data":"History","p":[{"a":1},{"n":"ai:1"}],"n":["ai1"],"start":1,"end":2})"},
      {Kind::kControl,
       R"({"c":[{"bo":1,"v":1},{"name":"Note","vs":"a"},{"name":"Unknown","v":1}]})"},
      {Kind::kOverride, R"({"o":[{"ai":1,"vs":"a"}]})"},
      {Kind::kOverride, R"({"r":[{"n":"ai:1"},{"name":"Flow"}]})"},
      {Kind::kCoreBlockUp, R"({"blockPart":"2","totalParts":2,"data":"TW\r\nE="})"},
      {Kind::kCoreBlockDown, R"({"blockPart":1,"totalParts":1,"data":""})"},
      {Kind::kCoreRequest, R"({"deactivate":["a"]})"},
  };
  for (const auto& [kind, text] : cases) EXPECT_EQ(Decode(kind, text).detail, "") << text;
}

TEST(LucidMessages, EachFaultIsNamed) {
  const std::tuple<Kind, std::string, std::string> cases[] = {
      {Kind::kData, "{}", "p is missing"},
      {Kind::kData, R"({"p":[],"p":[]})", "p is given twice"},
      {Kind::kStatus, R"({"pRef":"A","cVer":"7"})", R"(cVer must be an integer, not "7")"},
      {Kind::kStatus, R"({"pRef":"A","core":[{"name":"F"}]})", "core[0].ver is missing"},
      {Kind::kStatus, R"({"pRef":"A","timeReq":1})", "timeReq must be true or false"},
      {Kind::kLwt, R"({"state":"Fault"})", "time is missing"},
      {Kind::kProfile, R"({"lucid":2,"pRef":"A","security":["4"]})",
       "security[0] must be a number"},
      {Kind::kConfigurationUp, R"({"full":true})", "cVer is missing"},
      {Kind::kConfigurationUp, R"({"cVer":1,"point":[{"num":1,"type":"zz"}]})",
       "point[0].type must be a point type"},
      {Kind::kSetClock, R"({"fd":1})", "sa is missing"},
      {Kind::kGetClock, R"({"sa":1,"fd":"now"})", "fd must be a time"},
      {Kind::kGetDeviceInfo, R"({"config":"all"})", R"(config must be "status")"},
      {Kind::kGetData, R"({"data":"current","p":[{"ai":"1"}]})", "p[0].ai must be an integer"},
      {Kind::kControl, R"({"c":[{"ai":1,"v":1}]})", "c[0] controls ai1, but only outputs"},
      {Kind::kControl, R"({"c":[{"ao":1,"v":1},{"name":"Flow","v":1}]})", "c[1] controls ai1"},
      {Kind::kControl, R"({"c":[{"ao":1}]})", "c[0] has neither v nor vs"},
      {Kind::kControl, R"({"c":[{"ao":1,"vs":"a"}]})", "ao1 is a numeric point"},
      {Kind::kControl, R"({"c":[],"c":[{"ai":1,"v":1}]})", "c is given twice"},
      {Kind::kOverride, "{}", "neither o (override) nor r (release)"},
      {Kind::kOverride, R"({"o":[{"x":1,"v":1}]})", "extended points cannot be overridden"},
      {Kind::kCoreRequest, "{}", "none of activate"},
      {Kind::kCoreBlockUp, R"({"blockPart":3,"totalParts":2,"data":""})",
       "blockPart is 3 but totalParts is 2"},
      {Kind::kCoreBlockUp, R"({"blockPart":1,"totalParts":1,"data":"TW!u"})",
       "data is not base64: character 3"},
      {Kind::kCoreBlockUp, R"({"blockPart":1,"totalParts":1,"data":"TWFuT"})",
       "data is not base64"},
  };
  for (const auto& [kind, text, detail] : cases)
    EXPECT_THAT(Decode(kind, text).detail, testing::HasSubstr(detail));
}

}  // namespace
}  // namespace sluice::lucid
