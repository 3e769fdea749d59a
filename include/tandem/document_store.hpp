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
#include "tandem/detail/id_text.hpp"
#include "tandem/git.hpp"
#include "tandem/query.hpp"
#include "tandem/terminals.hpp"

namespace tandem {

/// One change in a document's history.
struct Revision {
  /// The version to pass to DocumentStore::get_version(). Empty if the change removed the document.
  std::string version{};
  /// When the change was committed.
  TimePoint time{};
  /// Who made the change.
  Author author{};
  /// The message of the commit or of the unit of work.
  std::string message{};
  /// The id of the Git commit that made the change. Empty for a document in the database.
  std::string commit{};
};

/// Reads and writes the documents of one collection, in whichever project is in scope at each call.
/// Cheap to copy and safe to share between threads. Every call must be made inside a unit of work,
/// and throws UsageError otherwise. An id is given as text, as an `Id<T>`, or as the type of T's
/// id.
///
/// `DocumentStore<nlohmann::json>` presents the same documents as JSON objects, which include the
/// id, the default values and any keys that the struct does not know. An edit made through the
/// struct appears in the JSON, and the reverse, when the document is next looked up or queried.
template <detail::RequiredStorable T>
class DocumentStore {
  using IdText = detail::IdText<T>;

 public:
  /// For Tandem's own use; get one from Storage::store().
  explicit DocumentStore(detail::Store store) : store_(std::move(store)) {}

  /// Returns the document with this id, which is the same object for the whole unit of work.
  /// Changes to it are saved when the unit commits. Throws NotFound, or InvalidDocument if the
  /// stored document cannot be read.
  [[nodiscard]] Tracked<T> get(const IdText& id) const { return Tracked<T>(store_.get(id.view())); }
  /// Like get(), but returns an empty handle if there is no such document.
  [[nodiscard]] Tracked<T> find(const IdText& id) const {
    return Tracked<T>(store_.find(id.view()));
  }
  /// Finds several documents in one read. Returns a handle for each id, in the order of `ids`; the
  /// handle is empty where there is no such document.
  template <std::ranges::input_range Ids = std::initializer_list<IdText>>
    requires std::convertible_to<std::ranges::range_reference_t<Ids>, IdText>
  [[nodiscard]] std::vector<Tracked<T>> get_many(Ids&& ids) const {
    std::vector<std::string> wanted;
    if constexpr (std::ranges::sized_range<Ids>) wanted.reserve(std::ranges::size(ids));
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): reserved above, where it can be.
    for (const auto& id : ids) wanted.emplace_back(IdText(id).view());
    return wrap(store_.get_many(wanted));
  }

  // NOLINTBEGIN(modernize-use-nodiscard,*-rvalue-reference-param-not-moved)
  /// Adds a document, and generates an id for it if its id is empty. Throws AlreadyExists if the id
  /// is taken, or InvalidDocument if the id cannot be stored. The other fields are checked at
  /// commit. What the document points to through a shared_ptr is copied.
  Tracked<T> add(const T& document) const { return Tracked<T>(store_.add(&document, copy_to)); }
  /// Adds a document by moving from it.
  Tracked<T> add(T&& document) const { return Tracked<T>(store_.add(&document)); }
  /// Adds a document or, if its id exists, replaces the fields of the existing document. This works
  /// even if the existing document cannot be read.
  Tracked<T> put(const T& document) const { return Tracked<T>(store_.put(&document, copy_to)); }
  /// Adds or replaces a document by moving from it.
  Tracked<T> put(T&& document) const { return Tracked<T>(store_.put(&document)); }
  /// Removes the document with this id, and returns whether it existed.
  bool remove(const IdText& id) const { return store_.remove(id.view()); }
  /// Removes a document from the project and branch that it was loaded from, whatever is in scope.
  bool remove(const Tracked<T>& document) const {
    return store_.remove(detail::PrivateAccess::handle(document));
  }
  // NOLINTEND(modernize-use-nodiscard,*-rvalue-reference-param-not-moved)

  /// Returns a query for all the documents, ordered by id. Refine it with `|`, as in
  /// tandem/query.hpp.
  [[nodiscard]] Query<T> query() const { return Query<T>(store_.query()); }

  /// Returns a store of only the documents that pass `tests`, which is one or more where()
  /// adaptors. Through that store the other documents do not exist, and neither do old versions
  /// that fail the tests. Its add() and put() throw AlreadyExists for the id of such a document.
  /// Saving a document that fails the tests is a ConstraintViolation, and query_sql() is a
  /// UsageError. If this store has a filter, both apply. Throws UsageError if the tests do not fit
  /// the collection.
  [[nodiscard]] DocumentStore filtered(const Adaptor<T>& tests) const {
    auto query = Query<T>(detail::QuerySpec{}) | tests;
    return DocumentStore(store_.filtered(detail::PrivateAccess::spec(query)));
  }

  /// Runs a SELECT whose first column holds ids, and returns those documents in the order of the
  /// rows. In the statement, the table `documents` is this collection in the project in scope, with
  /// the columns `id` and `doc`, and `$1`, `$2`... are the parameters. The statement reads the
  /// unit's snapshot, without the unit's own changes. Throws UsageError if the project keeps this
  /// collection in Git, or if the statement writes.
  template <std::destructible... Values>
  [[nodiscard]] std::vector<Tracked<T>> query_sql(std::string_view sql,
                                                  const Values&... parameters) const {
    const std::vector<detail::Literal> bound{detail::literal_of(parameters)...};
    return wrap(store_.query_sql(sql, bound));
  }

  /// Returns up to `limit` committed changes to a document, newest first, even if the document has
  /// been removed. Throws UsageError for a collection in the database that was not declared with
  /// keep_history().
  [[nodiscard]] std::vector<Revision> history(const IdText& id, std::size_t limit = 100) const {
    return store_.history(id.view(), limit);
  }
  /// Returns the document as it was at `version`, which comes from history(). Throws NotFound.
  [[nodiscard]] ReadOnly<T> get_version(const IdText& id, std::string_view version) const {
    return ReadOnly<T>(store_.get_version(id.view(), version));
  }

 private:
  static void copy_to(void* memory, const void* document) {
    static_assert(std::is_copy_constructible_v<T>,
                  "tandem: this document cannot be copied; pass it with std::move");
    if constexpr (std::is_copy_constructible_v<T>)
      ::new (memory) T(*static_cast<const T*>(document));
  }
  static std::vector<Tracked<T>> wrap(std::vector<detail::Handle> handles) {
    std::vector<Tracked<T>> out;
    out.reserve(handles.size());
    for (auto& handle : handles) out.emplace_back(std::move(handle));
    return out;
  }

  detail::Store store_;
};

}  // namespace tandem
