// Tells whoever opens the pipe that HEAP_METER_PIPE names how many bytes the process that preloads
// this has allocated and not freed. Resident memory cannot: it keeps the marks of past peaks.

#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace {

void* Answer(void* path) {
  for (int pipe = 0; (pipe = open(static_cast<const char*>(path), O_WRONLY | O_CLOEXEC)) >= 0;) {
    const struct mallinfo2 heap = mallinfo2();
    dprintf(pipe, "%zu\n", heap.uordblks + heap.hblkhd);
    close(pipe);
    // The reader must be gone before the next opening, or it would leave a stale figure behind.
    usleep(20'000);
  }
  return nullptr;
}

[[gnu::constructor]] void StartAnswering() {
  char* path = secure_getenv("HEAP_METER_PIPE");
  if (path == nullptr) return;
  // The broker's signals are not for this thread.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, Answer, path) != 0) abort();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

}  // namespace
