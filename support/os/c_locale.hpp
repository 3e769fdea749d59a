#pragma once

namespace tandem::detail {

/// Puts the calling thread in the "C" locale until the object is destroyed. Other threads keep
/// their locales.
class ScopedCLocale {
 public:
  ScopedCLocale();
  ScopedCLocale(const ScopedCLocale&) = delete;
  ScopedCLocale& operator=(const ScopedCLocale&) = delete;
  ~ScopedCLocale();

 private:
  /// The thread's earlier `locale_t`, held as `void*` so that this header needs no system header.
  void* previous_;
};

}  // namespace tandem::detail
