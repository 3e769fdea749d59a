#pragma once

#include <git2.h>
// Version 1.8 moved git_error_clear() here.
#if __has_include(<git2/sys/errors.h>)
#include <git2/sys/errors.h>
#endif

#include <memory>
#include <string>

#include "tandem/errors.hpp"

namespace tandem::detail {

template <class T, void (*release)(T*)>
struct Libgit2Free {
  void operator()(T* owned) const { release(owned); }
};

template <class T, void (*release)(T*)>
using Libgit2Owner = std::unique_ptr<T, Libgit2Free<T, release>>;

/// Takes one reference for the life of the process, as each start reloads the system's
/// certificates.
inline void start_libgit2() {
  static const int references = git_libgit2_init();
  if (references < 0) throw Unavailable("libgit2 failed to start");
}

[[nodiscard]] inline std::string libgit2_message() {
  const auto* error = git_error_last();
  return error != nullptr && error->message != nullptr ? error->message : "unknown error";
}

}  // namespace tandem::detail
