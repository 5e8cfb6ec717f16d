#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "codecs/model/sample.h"

namespace sluice::cli {

// Aligned columns for people to read. Control characters from devices are shown as escapes.
class Table {
 public:
  explicit Table(const std::vector<std::string>& headings) { Add(headings); }

  void Add(const std::vector<std::string>& cells);
  void Print() const;

 private:
  std::vector<std::vector<std::string>> rows_;
};

// RFC 3339 in UTC; "-" for 0 and for kNever.
std::string FormatTime(Millis time);

}  // namespace sluice::cli
