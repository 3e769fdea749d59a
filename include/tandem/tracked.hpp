#pragma once

#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "tandem/detail/private_access.hpp"
#include "tandem/detail/store.hpp"
#include "tandem/fields.hpp"

namespace tandem {

/// A Storable type, with or without `const`.
template <class T>
concept MaybeConstStorable = Storable<std::remove_const_t<T>>;

/// A handle to a document, which is copied like a shared_ptr. Within one unit of work, all handles
/// to a document refer to the same object. Changes made to the object before the unit commits are
/// saved. After the unit ends the object stays readable, but changes are not saved. Using an empty
/// handle throws UsageError.
template <MaybeConstStorable T>
class Tracked {
 public:
  Tracked() = default;
  /// For Tandem's own use; get one from a DocumentStore or a Query.
  explicit Tracked(detail::Handle handle) : handle_(std::move(handle)) {}

  /// Whether the handle has a document. DocumentStore::find() gives an empty one if there is none.
  explicit operator bool() const { return handle_.value != nullptr; }
  /// Returns the document.
  T& operator*() const { return *operator->(); }
  /// Gives access to the document's members.
  T* operator->() const { return static_cast<T*>(handle_.use()); }

  /// Returns the document as the unit of work read it, also after the unit has committed. It is
  /// null if the document is new, or replaces one that could not be read. The object lives as long
  /// as any handle to the document.
  [[nodiscard]] const T* original() const { return static_cast<const T*>(handle_.original()); }
  /// Returns the document's version, an opaque string that is suitable as an ETag. It is the
  /// version that was read or, once the unit has committed, the version that was written. It is
  /// empty if the document has never been stored.
  [[nodiscard]] std::string version() const { return handle_.version(); }
  /// Throws StaleVersion unless the document's version is `expected`. Use it for edits that span
  /// requests: a unit that passes this check and changes the document commits only if nobody else
  /// has changed the document.
  void require_version(std::string_view expected) const { handle_.require_version(expected); }
  /// Returns the project and ref that hold the document. The ref is empty for one in the database.
  [[nodiscard]] ProjectPath path() const { return handle_.path(); }

  /// Whether two handles refer to the same object. The documents' values are not compared.
  friend bool operator==(const Tracked& a, const Tracked& b) {
    return a.handle_.value == b.handle_.value;
  }

 private:
  friend struct detail::PrivateAccess;

  detail::Handle handle_;
};

/// A handle to a read-only copy of a document, which no unit of work tracks or saves.
template <Storable T>
using ReadOnly = Tracked<const T>;

}  // namespace tandem
