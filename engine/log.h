#pragma once

#include <map>
#include <string_view>

#include "engine/broker.h"

namespace sluice::engine {

// A log that traffic cannot flood: one line for each subject in ten seconds.
class ThrottledLog {
 public:
  explicit ThrottledLog(Broker& broker) : broker_(broker) {}

  // `subject` is static text. `make_line` runs only if the line is written.
  template <typename MakeLine>
  void Write(Severity severity, std::string_view subject, Millis now, MakeLine make_line) {
    Subject& state = subjects_[subject];
    if (Admit(state, now)) Emit(severity, state, make_line());
  }

 private:
  struct Subject {
    Millis written_at = -kNever;
    int64_t skipped = 0;
  };

  static bool Admit(Subject& subject, Millis now);
  void Emit(Severity severity, Subject& subject, std::string_view line);

  Broker& broker_;
  std::map<std::string_view, Subject> subjects_;
};

}  // namespace sluice::engine
