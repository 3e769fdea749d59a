#pragma once

#include <git2.h>
#include <git2/sys/odb_backend.h>
// libgit2 1.8 moved git_error_clear() to this header.
#if __has_include(<git2/sys/errors.h>)
#include <git2/sys/errors.h>
#endif

#include <cstring>
#include <memory>
#include <string>

#include "backends/git/objects/oid.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

template <class T, void (*release)(T*)>
struct HandleDeleter {
  void operator()(T* owned) const { release(owned); }
};

/// Owns a pointer from a C library, and frees it by calling `release`.
template <class T, void (*release)(T*)>
using OwnedHandle = std::unique_ptr<T, HandleDeleter<T, release>>;

/// Initialises libgit2 once for the life of the process. libgit2 is never shut down, because each
/// initialisation reloads the system's certificates.
inline void start_libgit2() {
  static const int references = git_libgit2_init();
  if (references < 0) throw Unavailable("libgit2 failed to start");
}

[[nodiscard]] inline std::string libgit2_message() {
  const auto* error = git_error_last();
  return error != nullptr && error->message != nullptr ? error->message : "unknown error";
}

[[nodiscard]] inline git_oid to_libgit2(const Oid& id) {
  git_oid out{};
  std::memcpy(&out.id, id.bytes.data(), id.bytes.size());
  return out;
}

[[nodiscard]] inline Oid from_libgit2(const git_oid& id) {
  Oid out;
  std::memcpy(out.bytes.data(), &id.id, out.bytes.size());
  return out;
}

// These two add to a libgit2 object database, and return a negative number on failure, as libgit2's
// functions do.

/// libgit2's own reader of loose objects loops for ever on a truncated file, so Tandem installs its
/// own reader in its place.
[[nodiscard]] int add_loose_objects(git_odb* database, const std::string& folder);
/// Adds one pack, by the path of its index. Sets `backend`, which the database owns.
[[nodiscard]] int add_pack(git_odb* database, const std::string& index, git_odb_backend*& backend);

}  // namespace tandem::detail
