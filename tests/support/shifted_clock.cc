// Shifts the wall clock of the process that preloads it, by the milliseconds stored in the file
// that SHIFTED_CLOCK_FILE names. A test moves time by writing that file.

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <ctime>

namespace {

const volatile int64_t* shift = nullptr;

[[gnu::constructor]] void MapShift() {
  const char* path = secure_getenv("SHIFTED_CLOCK_FILE");
  const int file = path != nullptr ? open(path, O_RDONLY) : -1;
  if (file < 0) return;
  void* address = mmap(nullptr, sizeof(int64_t), PROT_READ, MAP_SHARED, file, 0);
  if (address != MAP_FAILED) shift = static_cast<const int64_t*>(address);
  close(file);
}

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" [[gnu::visibility("default")]] int clock_gettime(clockid_t clock,
                                                            timespec* time) noexcept {
  const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  if (result != 0 || clock != CLOCK_REALTIME || shift == nullptr) return result;
  const int64_t nanoseconds = time->tv_sec * 1'000'000'000 + time->tv_nsec + *shift * 1'000'000;
  *time = {nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
  return 0;
}
