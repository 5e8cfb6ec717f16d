// Starts a preloaded sanitizer before any other library, as a program built with one does. Left to
// start at the first malloc, it does so inside a constructor's call of bindtextdomain and breaks
// that function's lock, on which libpq later waits for ever.

extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __asan_init();
[[gnu::weak, gnu::visibility("default")]] void __tsan_init();
}

[[gnu::constructor]] static void StartSanitizer() {
  if (__asan_init != nullptr) __asan_init();
  if (__tsan_init != nullptr) __tsan_init();
}
