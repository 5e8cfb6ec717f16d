#pragma once

#include <optional>
#include <string>

#include "tests/support/process.h"

namespace sluice::test {

// A real PostgreSQL on loopback, with an empty database "sluice".
class PostgresProcess {
 public:
  PostgresProcess();
  ~PostgresProcess();

  void Start();
  void Crash();

  // What psql prints for it, without the last line end.
  std::string Query(const std::string& sql, const std::string& database = "sluice") const;

  int port() const { return port_; }
  std::string url(const std::string& database = "sluice") const;

 private:
  TempDir folder_;
  int port_ = FreePort();
  std::optional<Process> process_;
};

}  // namespace sluice::test
