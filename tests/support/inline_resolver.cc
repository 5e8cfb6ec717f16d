// Makes getaddrinfo_a, which Mosquitto's bridges use, finish before it returns. The C library
// starts its resolver threads behind ThreadSanitizer's back, and they crash in its allocator.

#include <netdb.h>

#include <span>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" [[gnu::visibility("default")]] int getaddrinfo_a(int /*mode*/, gaicb* requests[],
                                                            int count, sigevent* /*notice*/) {
  for (gaicb* request : std::span(requests, count)) {
    request->__return = getaddrinfo(request->ar_name, request->ar_service, request->ar_request,
                                    &request->ar_result);
  }
  return 0;
}
