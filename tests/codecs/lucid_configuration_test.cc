#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "codecs/json/parser.h"
#include "codecs/lucid/configuration.h"

namespace sluice::lucid {
namespace {

nlohmann::json Merge(const std::string& base, const std::string& partial) {
  json::Parser old(32);
  json::Parser update(32);
  EXPECT_TRUE(old.Parse(base).ok());
  EXPECT_TRUE(update.Parse(partial).ok());
  return nlohmann::json::parse(MergeConfigurations(old.root(), update.root()));
}

TEST(LucidConfiguration, TheFirstOfTwoDefinitionsHolds) {
  json::Parser parser(32);
  ASSERT_TRUE(parser
                  .Parse(R"({"cVer":1,
      "analogue":[{"parent":1,"parentType":"ai","units":"m3"}],
      "point":[{"num":1,"type":"ai","name":"First"},{"num":1,"type":"ai","name":"Second","units":"l"}],
      "binary":[{"parent":2,"ParentType":"bo","state3Name":"Fault"}],
      "counterLimit":[{"parent":4,"num":2,"name":"Full"}]})")
                  .ok());
  Tolerances tolerances;
  ASSERT_TRUE(CheckConfiguration(parser.root(), tolerances).ok());
  const Description description(ReadConfiguration(parser.root(), tolerances).points);
  EXPECT_EQ(description.Find("ai1")->name, "First");
  EXPECT_EQ(description.Find("ai1")->unit, "m3");
  EXPECT_EQ(description.FindByName("Second"), nullptr);
  EXPECT_EQ(description.Find("bo2")->FindState(StateName::Of::kValue, 3), "Fault");
  EXPECT_EQ(description.Find("c4")->FindState(StateName::Of::kAlarm, 2), "Full");
  EXPECT_TRUE(tolerances.Has(Tolerance::kDuplicatePoint));
}

TEST(LucidConfiguration, MergesObjectsByIdentityAndThenByField) {
  EXPECT_EQ(
      Merge(
          R"({"cVer":1,"full":true,"device":[{"nid":"a","name":"Old"}],"vendor":[1],
                      "point":[{"parent":1,"num":1,"type":"ai","name":"A"},{"parent":1,"num":1,"type":"bi"},
                               {"num":1,"type":"ai","name":"Again"}],
                      "analogueLimit":[{"parent":1,"parentType":"ai","num":1,"value":1}]})",
          R"({"cVer":2,"full":false,"device":[{"name":"New"}],"vendor":[2],"counter":[{"parent":1}],
                      "point":[{"parent":2,"num":1,"type":"ai"},{"num":2,"type":"ai"}],
                      "analogueLimit":[{"parent":2,"parentType":"ai","num":1,"value":2}]})"),
      nlohmann::json::parse(
          R"({"cVer":2,"full":true,"device":[{"nid":"a","name":"New"}],"vendor":[2],
                      "counter":[{"parent":1}],
                      "point":[{"parent":2,"num":1,"type":"ai","name":"A"},{"parent":1,"num":1,"type":"bi"},
                               {"num":1,"type":"ai","name":"Again"},{"num":2,"type":"ai"}],
                      "analogueLimit":[{"parent":1,"parentType":"ai","num":1,"value":1},
                                       {"parent":2,"parentType":"ai","num":1,"value":2}]})"));
}

// From `date -u -d 2024-01-29 +%s`; it was a Monday.
constexpr Millis kMonday = 1'706'486'400'000;

Millis Next(const Schedule& schedule, Millis after) { return NextContact({&schedule, 1}, after); }

TEST(LucidSchedule, TheSpecificationsTuesdayAndFriday) {
  const Schedule schedule{.start = kDay, .repeat = 3 * kDay, .boundary = Schedule::Boundary::kWeek};
  EXPECT_EQ(Next(schedule, kMonday), kMonday + kDay);
  EXPECT_EQ(Next(schedule, kMonday + kDay), kMonday + 4 * kDay);
  EXPECT_EQ(Next(schedule, kMonday + 4 * kDay), kMonday + 8 * kDay);
}

TEST(LucidSchedule, ACountEndsTheDaysRepeats) {
  const Schedule schedule{.start = 2 * kHour, .repeat = kHour, .count = 12};
  EXPECT_EQ(Next(schedule, kMonday + 12 * kHour + 1), kMonday + 13 * kHour);
  EXPECT_EQ(Next(schedule, kMonday + 13 * kHour), kMonday + 26 * kHour);
}

TEST(LucidSchedule, TheThirtyFirstPassesOverFebruary) {
  const Schedule schedule{.start = 30 * kDay, .boundary = Schedule::Boundary::kMonth};
  EXPECT_EQ(Next(schedule, kMonday), kMonday + 2 * kDay);
  EXPECT_EQ(Next(schedule, kMonday + 2 * kDay), kMonday + (2 + 29 + 31) * kDay);
}

TEST(LucidSchedule, TheEarliestOfSeveralCountsAndAnImpossibleOneDoesNot) {
  const Schedule schedules[] = {{.start = 2 * kDay}, {.start = 9 * kHour}, {.start = 8 * kHour}};
  EXPECT_EQ(NextContact(schedules, kMonday), kMonday + 8 * kHour);
  EXPECT_EQ(Next(schedules[0], kMonday), kNever);
}

}  // namespace
}  // namespace sluice::lucid
