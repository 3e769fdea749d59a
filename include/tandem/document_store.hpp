#pragma once

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <ranges>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/clock.hpp"
#include "tandem/git.hpp"
#include "tandem/query.hpp"
#include "tandem/terminals.hpp"

namespace tandem {

/// One change in a document's history.
struct Revision {
  /// For DocumentStore::get_version. Empty where the change removed the document.
  std::string version{};
  TimePoint time{};
  Author author{};
  std::string message{};
  /// Empty for a document in the database.
  std::string commit{};
};

/// The documents of one collection, in the project that is in scope at each call. Cheap to copy and
/// safe to share between threads. Every call needs a unit of work, and throws UsageError without.
///
/// `DocumentStore<nlohmann::json>` holds the same documents as JSON objects, with their id, their
/// defaults and the keys that the struct does not know. An edit through one form shows in the other
/// once the document is next looked up or queried.
template <Storable T>
class DocumentStore {
 public:
  explicit DocumentStore(detail::Store store) : store_(std::move(store)) {}

  /// The same object for the whole unit; changes to it are saved when the unit commits.
  /// Throws NotFound, or InvalidDocument if what is stored cannot be read.
  [[nodiscard]] Tracked<T> get(std::string_view id) const { return Tracked<T>(store_.get(id)); }
  /// As get(), but an absent document is an empty handle.
  [[nodiscard]] Tracked<T> find(std::string_view id) const { return Tracked<T>(store_.find(id)); }
  /// What find() gives for each id, in their order, from one read.
  template <std::ranges::input_range Ids = std::initializer_list<std::string_view>>
    requires std::convertible_to<std::ranges::range_reference_t<Ids>, std::string_view>
  [[nodiscard]] std::vector<Tracked<T>> get_many(Ids&& ids) const {
    std::vector<std::string> wanted;
    if constexpr (std::ranges::sized_range<Ids>) wanted.reserve(std::ranges::size(ids));
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): reserved above, where it can be.
    for (const auto& id : ids) wanted.emplace_back(std::string_view(id));
    return wrap(store_.get_many(wanted));
  }

  // NOLINTBEGIN(modernize-use-nodiscard,*-rvalue-reference-param-not-moved)
  /// Throws AlreadyExists, or InvalidDocument for an id that cannot be stored. An empty id gets a
  /// generated one. The values are checked at commit.
  Tracked<T> add(const T& document) const { return Tracked<T>(store_.add(&document)); }
  Tracked<T> add(T&& document) const { return Tracked<T>(store_.add(&document)); }
  /// Adds the document, or replaces the fields of the one with its id, even if that is unreadable.
  Tracked<T> put(const T& document) const { return Tracked<T>(store_.put(&document)); }
  Tracked<T> put(T&& document) const { return Tracked<T>(store_.put(&document)); }
  /// Whether there was such a document.
  bool remove(std::string_view id) const { return store_.remove(id); }
  /// Removes the document from where it was loaded, whatever is in scope.
  bool remove(const Tracked<T>& document) const {
    return store_.remove(detail::PrivateAccess::handle(document));
  }
  // NOLINTEND(modernize-use-nodiscard,*-rvalue-reference-param-not-moved)

  /// Every document, by id.
  [[nodiscard]] Query<T> query() const { return Query<T>(store_.query()); }

  /// The documents whose ids are in the first column of a SELECT, in its order. In it, `documents`
  /// is this collection in the project in scope, with the columns `id` and `doc`, and `$1`, `$2`...
  /// are the parameters. It runs on the snapshot, without the unit's own changes. Throws UsageError
  /// if the collection is in Git here, or the statement writes.
  template <std::destructible... Values>
  [[nodiscard]] std::vector<Tracked<T>> query_sql(std::string_view sql,
                                                  const Values&... parameters) const {
    const std::vector<detail::Literal> bound{detail::literal_of(parameters)...};
    return wrap(store_.query_sql(sql, bound));
  }

  /// The committed changes to a document, removed or not, newest first. In the database the
  /// collection must be declared with keep_history(); otherwise this throws UsageError.
  [[nodiscard]] std::vector<Revision> history(std::string_view id, std::size_t limit = 100) const {
    return store_.history(id, limit);
  }
  /// The document as it was at a version from history(). Throws NotFound.
  [[nodiscard]] ReadOnly<T> get_version(std::string_view id, std::string_view version) const {
    return ReadOnly<T>(store_.get_version(id, version));
  }

 private:
  static std::vector<Tracked<T>> wrap(std::vector<detail::Handle> handles) {
    std::vector<Tracked<T>> out;
    out.reserve(handles.size());
    for (auto& handle : handles) out.emplace_back(std::move(handle));
    return out;
  }

  detail::Store store_;
};

}  // namespace tandem
