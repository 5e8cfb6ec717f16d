#include "tests/support/process.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace sluice::test {
namespace {

sockaddr_in Loopback(int port) {
  return {.sin_family = AF_INET,
          .sin_port = htons(static_cast<uint16_t>(port)),
          .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

std::vector<char*> Pointers(const std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(const_cast<char*>(text.c_str()));
  return pointers;
}

}  // namespace

bool Eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(5ms);
  }
  return true;
}

std::string ReadFile(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

void WriteFile(const std::string& path, std::string_view bytes) {
  std::filesystem::create_directories(std::filesystem::path(path).parent_path());
  if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush)) {
    throw std::runtime_error("cannot write " + path);
  }
}

std::optional<std::string> SharedData(const std::string& name) {
  const std::string folder = SLUICE_SOURCE_DIR "/../shared/data/";
  return std::filesystem::exists(folder) ? std::optional(folder + name) : std::nullopt;
}

int FreePort() {
  // Bound but not listening, and never closed: tests that run at the same time cannot get it.
  const int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address = Loopback(0);
  socklen_t size = sizeof address;
  const int on = 1;
  if (bind(holder, reinterpret_cast<sockaddr*>(&address), size) != 0 ||
      setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      getsockname(holder, reinterpret_cast<sockaddr*>(&address), &size) != 0) {
    throw std::runtime_error("no free port");
  }
  return ntohs(address.sin_port);
}

int Dial(int port) {
  const int handle = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int on = 1;
  setsockopt(handle, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const sockaddr_in address = Loopback(port);
  if (connect(handle, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
    return handle;
  close(handle);
  return -1;
}

std::string HttpGet(int port, const std::string& path, const std::string& method) {
  return HttpExchange(port, method + " " + path + " HTTP/1.0\r\nHost: localhost\r\n\r\n");
}

std::string HttpExchange(int port, std::string request) {
  const int handle = Dial(port);
  if (handle < 0) return "";
  request.insert(request.find('\n') + 1, "Connection: close\r\n");
  send(handle, request.data(), request.size(), MSG_NOSIGNAL);
  std::string response;
  char chunk[4096];
  for (ssize_t size = 0; (size = read(handle, chunk, sizeof chunk)) > 0;)
    response.append(chunk, size);
  close(handle);
  return response;
}

TempDir::TempDir() : path_(std::filesystem::temp_directory_path() / "sluice-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
}

TempDir::~TempDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TempDir::Write(const std::string& name, std::string_view bytes) const {
  WriteFile(*this / name, bytes);
  return *this / name;
}

Process::Process(const std::vector<std::string>& command, const Setup& setup) {
  std::vector<char*> arguments = Pointers(command);
  arguments.push_back(nullptr);
  std::vector<char*> environment = Pointers(setup.environment);
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    const std::string_view entry = *inherited;
    const auto overrides = [&](const std::string& own) {
      return own.starts_with(entry.substr(0, entry.find('=') + 1));
    };
    if (std::none_of(setup.environment.begin(), setup.environment.end(), overrides)) {
      environment.push_back(*inherited);
    }
  }
  environment.push_back(nullptr);

  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("cannot fork");
  if (pid_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // So that a limit on file size shows as a failed write, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  constexpr int kWrite = O_WRONLY | O_CREAT | O_APPEND;
  dup2(open(setup.input.c_str(), O_RDONLY), STDIN_FILENO);
  dup2(open(setup.output.c_str(), kWrite, 0600), STDOUT_FILENO);
  dup2(setup.errors.empty() ? STDOUT_FILENO : open(setup.errors.c_str(), kWrite, 0600),
       STDERR_FILENO);
  execvpe(arguments[0], arguments.data(), environment.data());
  _exit(127);
}

Process::~Process() {
  if (status_) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

bool Process::HasEnded() {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, WNOHANG) == pid_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return status_.has_value();
}

int Process::Wait() {
  if (!Eventually([&] { return HasEnded(); }, 2 * kPatience))
    throw std::runtime_error("a process does not end");
  return *status_;
}

int Process::Stop(int signal) {
  if (!HasEnded()) kill(pid_, signal);
  return Wait();
}

Output Run(const std::vector<std::string>& command, std::string_view input) {
  const TempDir scratch;
  const int status =
      Process(command, {scratch.Write("in", input), scratch / "out", scratch / "err"}).Wait();
  return {status, ReadFile(scratch / "out"), ReadFile(scratch / "err")};
}

Output RunSluice(std::vector<std::string> arguments, std::string_view input) {
  arguments.insert(arguments.begin(), SLUICE_BINARY_DIR "/sluice");
  return Run(arguments, input);
}

}  // namespace sluice::test
