#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

// Inputs made without any of Sluice's code.
namespace sluice::test {

inline const std::string kUuid = "123e4567-e89b-12d3-a456-426614174000";
inline const std::string kOtherUuid = "9f0c1b2a-3d4e-4f60-8172-93a4b5c6d7e8";
inline const std::string kUid = "11AA23BC45DE";
inline constexpr int64_t kTime = 1700497254000;

std::string NumberedUuid(int number);

// With zlib and Google's encoder; without Lucid's prefix.
std::string Gzip(std::string_view text);
std::string Zlib(std::string_view text);
std::string Deflate(std::string_view text);
std::string Brotli(std::string_view text);

// Small payloads, by name, that would be far past the default limits once inflated or parsed.
std::map<std::string, std::string> Bombs();

std::string Base64(std::string_view bytes);

// UP/data with one sample of ai1.
std::string OneSample(std::string_view value = "12.5", int64_t ts = kTime);

// UP/data for ai1 onwards. Sample i has the value `first + i` and is a second after the last.
std::string Counting(int points, int samples, int64_t first = 0);

std::string Status(int64_t time = kTime, std::string_view more = "", int version = 1);

// Names ai1 "Flow" (l/s, with the limit "High"), bi0 "Pump" (Stopped, Running) and ao1 "Valve".
std::string Configuration(std::string_view more = "", std::string_view node_id = "node-1");

}  // namespace sluice::test
