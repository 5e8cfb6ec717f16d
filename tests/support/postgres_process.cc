#include "tests/support/postgres_process.h"

#include <unistd.h>

#include <csignal>
#include <stdexcept>

#include <fmt/core.h>

namespace sluice::test {
namespace {

constexpr uid_t kNobody = 65534;

// PostgreSQL refuses to run as root.
std::vector<std::string> Unprivileged(const std::string& program,
                                      std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), SLUICE_POSTGRES_DIR "/" + program);
  if (geteuid() != 0) return arguments;
  const std::string id = std::to_string(kNobody);
  arguments.insert(arguments.begin(), {"setpriv", "--reuid", id, "--regid", id, "--clear-groups",
                                       "--pdeathsig", "QUIT"});
  return arguments;
}

}  // namespace

PostgresProcess::PostgresProcess() {
  if (geteuid() == 0 && chown(folder_.path().c_str(), kNobody, kNobody) != 0)
    throw std::runtime_error("cannot give away a folder");
  const Output made = Run(Unprivileged("initdb", {"--no-sync", "--no-locale", "-E", "UTF8", "-A",
                                                  "trust", "-U", "sluice", folder_ / "data"}));
  if (made.status != 0) throw std::runtime_error("initdb failed: " + made.err);
  Start();
  Query("CREATE DATABASE sluice", "postgres");
}

// Not SIGKILL, which would leave its shared memory behind.
PostgresProcess::~PostgresProcess() {
  if (process_->HasEnded()) return;
  kill(process_->pid(), SIGQUIT);
  Eventually([this] { return process_->HasEnded(); });
}

void PostgresProcess::Start() {
  const std::string log = folder_.Write("log", "");
  // Its files outlive a crash of the process, which is all that the tests do to it.
  process_.emplace(Unprivileged("postgres", {"-D", folder_ / "data", "-h", "127.0.0.1", "-p",
                                             std::to_string(port_), "-k", "", "-F"}),
                   Process::Setup{.output = log});
  if (!Eventually([&] { return ReadFile(log).find("ready to accept") != std::string::npos; })) {
    throw std::runtime_error("PostgreSQL did not start:\n" + ReadFile(log));
  }
}

void PostgresProcess::Crash() { process_->Stop(SIGQUIT); }

std::string PostgresProcess::url(const std::string& database) const {
  return fmt::format("postgresql://sluice@127.0.0.1:{}/{}", port_, database);
}

std::string PostgresProcess::Query(const std::string& sql, const std::string& database) const {
  const Output result = Run({SLUICE_POSTGRES_DIR "/psql", "-XqAt", "-c", sql, url(database)});
  if (result.status != 0) throw std::runtime_error("psql failed: " + result.err);
  return result.out.substr(0, result.out.size() - 1);
}

}  // namespace sluice::test
