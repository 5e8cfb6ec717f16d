#include <gmock/gmock.h>

#include "codecs/compression/compressor.h"
#include "codecs/compression/decompressor.h"
#include "codecs/model/fault.h"
#include "tests/support/payloads.h"

namespace sluice::test {
namespace {

struct Result {
  absl::Status status;
  Buffer out;
  Tolerances tolerances;
};

Result Decompress(const std::string& payload, size_t limit = 1 << 24) {
  Result result;
  result.status =
      compression::Decompressor().Decompress(payload, limit, result.out, result.tolerances);
  return result;
}

std::vector<std::string> InEachFormat(const std::string& text) {
  return {"$1" + Gzip(text), "$2" + Brotli(text), "$3" + Deflate(text)};
}

TEST(Decompressor, ReadsEachFormatUpToExactlyTheLimit) {
  for (const std::string& text : {std::string("x"), Counting(3, 40'000)}) {
    for (const std::string& payload : InEachFormat(text)) {
      const Result exact = Decompress(payload, text.size());
      EXPECT_TRUE(exact.status.ok()) << exact.status;
      EXPECT_TRUE(exact.out.view() == text);
      EXPECT_TRUE(exact.tolerances.empty());
      EXPECT_EQ(FaultOf(Decompress(payload, text.size() - 1).status), Fault::kLimit);
    }
  }
}

TEST(Decompressor, StopsABombWithoutRoomForMoreThanTheLimit) {
  for (const std::string& payload : InEachFormat(std::string(32 << 20, '0'))) {
    const Result result = Decompress(payload, 100'000);
    EXPECT_THAT(DetailOf(result.status), testing::HasSubstr("more than 100000 bytes"));
    EXPECT_LE(result.out.capacity(), 200'000);
  }
}

TEST(Decompressor, RefusesEveryTruncationAndStrayBytes) {
  for (const std::string& payload : InEachFormat(OneSample())) {
    for (size_t size = 1; size < payload.size(); ++size) {
      const Result result = Decompress(payload.substr(0, size));
      // A bare deflate stream ends with a code of zero bits, which may lie wholly in the last byte.
      if (result.status.ok()) {
        EXPECT_EQ(result.out.view(), OneSample());
      } else {
        EXPECT_EQ(FaultOf(result.status), Fault::kCompression) << payload[1] << " cut to " << size;
      }
    }
    EXPECT_THAT(DetailOf(Decompress(payload + "junk").status), testing::HasSubstr("4 stray bytes"));
  }
}

TEST(Decompressor, ChecksGzipsChecksum) {
  std::string payload = "$1" + Gzip("text");
  payload[payload.size() - 8] ^= 1;
  EXPECT_EQ(FaultOf(Decompress(payload).status), Fault::kCompression);
}

TEST(Decompressor, ToleratesWhatIsPlain) {
  const std::pair<std::string, Tolerance> cases[] = {
      {"$3" + Zlib("ab"), Tolerance::kZlibWrapper},
      {"$1" + Gzip("a") + Gzip("") + Gzip("b"), Tolerance::kGzipMembers},
      {"$2" + Brotli("ab") + '\0', Tolerance::kTrailingNul}};
  for (const auto& [payload, tolerance] : cases) {
    const Result result = Decompress(payload);
    EXPECT_EQ(result.out.view(), "ab") << result.status;
    EXPECT_TRUE(result.tolerances.Has(tolerance));
  }
  EXPECT_EQ(FaultOf(Decompress("$1" + Gzip("abc") + Gzip("def"), 5).status), Fault::kLimit);
}

TEST(Compressor, WritesWhatTheDecompressorReads) {
  using compression::Format;
  for (const Format format : {Format::kGzip, Format::kBrotli, Format::kDeflate}) {
    const std::string payload = compression::Compressor(6).Compress(format, Counting(2, 100));
    EXPECT_LT(payload.size(), Counting(2, 100).size());
    EXPECT_EQ(Decompress(payload).out.view(), Counting(2, 100));
  }
}

}  // namespace
}  // namespace sluice::test
