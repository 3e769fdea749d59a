#pragma once

#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "tandem/detail/private_access.hpp"
#include "tandem/detail/store.hpp"
#include "tandem/fields.hpp"

namespace tandem {

/// A document or a const one.
template <class T>
concept MaybeConstStorable = Storable<std::remove_const_t<T>>;

/// A shared handle on a unit's one object for a document. Changes made through it before the unit
/// commits are saved; it stays readable afterwards. Using an empty one throws UsageError.
template <MaybeConstStorable T>
class Tracked {
 public:
  Tracked() = default;
  explicit Tracked(detail::Handle handle) : handle_(std::move(handle)) {}

  explicit operator bool() const { return handle_.value != nullptr; }
  T& operator*() const { return *operator->(); }
  T* operator->() const {
    if (handle_.value == nullptr) detail::Handle::throw_empty();
    return static_cast<T*>(handle_.value);
  }

  /// An opaque string, fit for an ETag: the version read, or once the unit has committed, the
  /// version written. Empty while the document has never been stored.
  [[nodiscard]] std::string version() const { return handle_.version(); }
  /// Throws StaleVersion unless this is the version. For edits that span requests: a unit that
  /// passes this check and changes the document commits only if nobody else has changed it.
  void require_version(std::string_view expected) const { handle_.require_version(expected); }
  /// Where the document lives; the ref is empty for one in the database.
  [[nodiscard]] ProjectPath path() const { return handle_.path(); }

  /// Whether both are the same object.
  friend bool operator==(const Tracked& a, const Tracked& b) {
    return a.handle_.value == b.handle_.value;
  }

 private:
  friend struct detail::PrivateAccess;

  detail::Handle handle_;
};

/// A copy of a document that no unit watches.
template <Storable T>
using ReadOnly = Tracked<const T>;

}  // namespace tandem
