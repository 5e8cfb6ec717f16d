#include "tests/support/payloads.h"

#include <brotli/encode.h>
#include <fmt/core.h>
#include <openssl/evp.h>
#define ZLIB_CONST
#include <zlib.h>

namespace sluice::test {
namespace {

const uint8_t* BytesOf(std::string_view text) {
  return reinterpret_cast<const uint8_t*>(text.data());
}
uint8_t* RoomIn(std::string& text) { return reinterpret_cast<uint8_t*>(text.data()); }

std::string WithZlib(std::string_view text, int window_bits) {
  z_stream stream{};
  deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_bits, 8, Z_DEFAULT_STRATEGY);
  std::string out(deflateBound(&stream, text.size()), '\0');
  stream.next_in = BytesOf(text);
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = RoomIn(out);
  stream.avail_out = static_cast<uInt>(out.size());
  deflate(&stream, Z_FINISH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

}  // namespace

std::string NumberedUuid(int number) {
  return fmt::format("{:08x}-0000-4000-8000-00000000abcd", number);
}

std::string Gzip(std::string_view text) { return WithZlib(text, 16 + MAX_WBITS); }
std::string Zlib(std::string_view text) { return WithZlib(text, MAX_WBITS); }
std::string Deflate(std::string_view text) { return WithZlib(text, -MAX_WBITS); }

std::string Brotli(std::string_view text) {
  size_t size = BrotliEncoderMaxCompressedSize(text.size());
  std::string out(size, '\0');
  BrotliEncoderCompress(4, BROTLI_MAX_WINDOW_BITS, BROTLI_MODE_GENERIC, text.size(), BytesOf(text),
                        &size, RoomIn(out));
  return out.substr(0, size);
}

std::map<std::string, std::string> Bombs() {
  const auto repeated = [](std::string text, size_t size) {
    while (text.size() < size) text += text;
    text.resize(size);
    return text;
  };
  const auto values = [&](const std::string& each, size_t count) {
    return R"({"p":[{"ai":1,"t":{"s":0,"i":1},"v":[)" +
           repeated(each + ",", (each.size() + 1) * count) + "0]}]}";
  };
  const std::string blanks(size_t{64} << 20, ' ');
  const std::string member = Gzip(blanks.substr(0, 1 << 20));
  return {{"a gigabyte of gzip", "$1" + repeated(member, member.size() * 1024)},
          {"64 MiB of brotli", "$2" + Brotli(blanks)},
          {"64 MiB of deflate", "$3" + Deflate(blanks)},
          {"two million levels", "$1" + Gzip(std::string(2'000'000, '['))},
          {"eight million samples", "$1" + Gzip(values("0", 8'000'000))},
          {"two million samples", "$1" + Gzip(values("0.12345", 2'000'000))}};
}

std::string Base64(std::string_view bytes) {
  std::string out(bytes.size() / 3 * 4 + 5, '\0');
  out.resize(EVP_EncodeBlock(RoomIn(out), BytesOf(bytes), static_cast<int>(bytes.size())));
  return out;
}

std::string OneSample(std::string_view value, int64_t ts) {
  return fmt::format(R"({{"p":[{{"ai":1,"v":[{}],"ts":[{}]}}]}})", value, ts);
}

std::string Counting(int points, int samples, int64_t first) {
  std::string values;
  for (int i = 0; i < samples; ++i) values += fmt::format("{}{}", i == 0 ? "" : ",", first + i);
  std::string blocks;
  for (int point = 1; point <= points; ++point) {
    blocks += fmt::format(R"({}{{"ai":{},"v":[{}],"t":{{"s":{},"i":1000}}}})",
                          point == 1 ? "" : ",", point, values, kTime + first * 1000);
  }
  return R"({"p":[)" + blocks + "]}";
}

std::string Status(int64_t time, std::string_view more, int version) {
  return fmt::format(R"({{"pRef":"ACME_One_1-0","cVer":{},"time":{}{}}})", version, time, more);
}

std::string Configuration(std::string_view more, std::string_view node_id) {
  return fmt::format(
      R"({{"cVer":1,"full":true,"device":[{{"nid":"{}","name":"Mill Lane","scan":true}}],"point":[)"
      R"({{"parent":1,"num":1,"type":"ai","name":"Flow","scan":true}},)"
      R"({{"parent":1,"num":0,"type":"bi","name":"Pump","scan":true}},)"
      R"({{"parent":1,"num":1,"type":"ao","name":"Valve","scan":true}}],)"
      R"("analogue":[{{"parent":1,"parentType":"ai","units":"l/s","min":0,"max":80.5}}],)"
      R"("binary":[{{"parent":0,"parentType":"bi","state0Name":"Stopped","state1Name":"Running"}}],)"
      R"("analogueLimit":[{{"parent":1,"parentType":"ai","num":1,"name":"High","action":2,)"
      R"("dirctn":0,"value":60}}]{}}})",
      node_id, more);
}

}  // namespace sluice::test
