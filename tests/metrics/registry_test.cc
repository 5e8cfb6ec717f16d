#include "metrics/registry.h"

#include <gmock/gmock.h>

namespace sluice::metrics {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

TEST(Registry, BucketsAreCumulativeAndIncludeTheirUpperBound) {
  Histogram histogram;
  for (const int64_t nanoseconds : {-5L, 1000L, 1001L, 4000L, 4001L, 60'000'000'000L})
    histogram.Observe(nanoseconds);
  Registry registry;
  registry.AddHistogram("wait_seconds", "Help.", histogram);
  const std::string text = registry.Render();
  EXPECT_THAT(text, ContainsRegex(R"re(le="(1e-06|9\.9+[0-9]*e-07)"\} 2)re"));
  EXPECT_THAT(text, ContainsRegex(R"re(le="(4e-06|3\.9+[0-9]*e-06)"\} 4)re"));
  EXPECT_THAT(text, HasSubstr(R"(le="+Inf"} 6)"));
  EXPECT_THAT(text, HasSubstr("wait_seconds_count 6"));
}

TEST(Registry, RendersCurrentValuesWithTheirLabels) {
  Value value;
  Registry registry;
  registry.Counter("things_total", "Things.").Add(value, {{"kind", "a"}});
  value.Add(3);
  EXPECT_EQ(
      registry.Render(),
      "# HELP things_total Things.\n# TYPE things_total counter\nthings_total{kind=\"a\"} 3\n");
}

}  // namespace
}  // namespace sluice::metrics
