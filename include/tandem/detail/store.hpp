#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <typeinfo>
#include <vector>

#include "tandem/detail/term.hpp"
#include "tandem/errors.hpp"
#include "tandem/project_path.hpp"

namespace tandem {
struct Revision;
}

// The parts of Tracked, Query and DocumentStore that do not depend on the document's type. They are
// compiled once, in unitofwork/api.
namespace tandem::detail {

class Collection;
class ScopeStack;
class Unit;
struct Runtime;
struct StoreFilter;
struct TrackedDocument;

/// What a store or a scope is tied to: one unit and that unit's scope stack or, if those are null,
/// whatever the calling thread has under way.
struct Binding {
  std::shared_ptr<Runtime> runtime;
  std::shared_ptr<Unit> unit{};
  std::shared_ptr<ScopeStack> scope{};
};

struct Handle {
  std::shared_ptr<TrackedDocument> document{};
  void* value = nullptr;
  /// The filter of the store that gave out the handle, or null.
  const StoreFilter* filter = nullptr;
  /// Points to whether the document must be told of each use of a handle; see FilterWatch.
  const bool* is_watched = nullptr;

  [[nodiscard]] void* use() const {
    if (value == nullptr) throw_empty();
    if (is_watched != nullptr && *is_watched) note_use();
    return value;
  }
  void note_use() const;
  [[nodiscard]] const void* original() const;
  [[nodiscard]] const TrackedDocument& checked() const;
  [[noreturn]] static void throw_empty();
  [[nodiscard]] std::string version() const;
  [[nodiscard]] ProjectPath path() const;
  void require_version(std::string_view expected) const;
};

/// Whether the program uses a document as its struct or as `nlohmann::json`.
enum class Form : std::uint8_t { typed, json };

struct Clause {
  enum class Kind : std::uint8_t { where, order_by, then_by, skip, take };
  Kind kind = Kind::where;
  TermPtr term{};
  bool descending = false;
  std::uint64_t count = 0;
};

class Results {
 public:
  virtual ~Results() = default;
  /// Returns an empty handle after the last result.
  virtual Handle next() = 0;
};

/// The results of QuerySpec::project().
class Projection {
 public:
  virtual ~Projection() = default;
  /// Returns a document that lasts until the next call, or null after the last result.
  virtual const void* next() = 0;
};

struct PageOfHandles {
  std::vector<Handle> items;
  std::string next;
};

enum class Summary : std::uint8_t { count, sum, min, max, average };

/// What an aggregate computes: one summary for each combination of the keys' values.
struct AggregateSpec {
  struct Field {
    TermPtr term{};
    /// With Form::json, the result for this field is a ParsedText that holds JSON.
    Form form = Form::typed;
  };

  std::vector<Field> keys{};
  Summary summary = Summary::count;
  Field value{};
};

struct GroupResult {
  std::vector<Literal> keys;
  Literal value;
};

/// Makes an object of a scalar type, or JSON, from a part of a GroupResult. Calls `take` with its
/// address, which `take` may move from.
void make_from_literal(const Type& type, const Literal& literal,
                       const std::function<void(void*)>& take);

struct QuerySpec {
  std::shared_ptr<Unit> unit{};
  const Collection* collection = nullptr;
  std::shared_ptr<const ProjectPath> scope{};
  Form form = Form::typed;
  std::vector<Clause> clauses{};
  bool tracked = true;
  bool across_projects = false;
  std::function<void(const InvalidDocument&)> on_invalid{};
  /// The filter of the store, or null. Its tests are the first of `clauses`.
  std::shared_ptr<const StoreFilter> filter{};

  [[nodiscard]] std::shared_ptr<Results> run() const;
  /// Like run() when untracked, but members that are not at these offsets may have any value.
  [[nodiscard]] std::shared_ptr<Projection> project(std::span<const std::size_t> offsets) const;
  /// Whether the documents have a stored integer at this offset, which aggregate() can add.
  [[nodiscard]] bool has_integer_at(std::size_t offset) const;
  [[nodiscard]] std::size_t count() const;
  [[nodiscard]] PageOfHandles page(std::size_t size, std::string_view cursor) const;
  [[nodiscard]] std::string explain() const;
  /// The results are in ascending order of their keys.
  [[nodiscard]] std::vector<GroupResult> aggregate(const AggregateSpec& spec) const;
  [[nodiscard]] std::size_t remove_all() const;
};

std::uint64_t checked_count(std::int64_t count);
__extension__ using WideInteger = __int128;
/// Throws UsageError if the total does not fit.
std::int64_t checked_sum(WideInteger total);

class Store {
 public:
  /// An empty name selects the only collection of that type.
  Store(Binding binding, const std::type_info& type, std::string_view name);
  Store(const Store& other);
  Store(Store&& other) noexcept;
  Store& operator=(const Store& other);
  Store& operator=(Store&& other) noexcept;
  ~Store();

  [[nodiscard]] Handle find(std::string_view id) const;
  [[nodiscard]] Handle get(std::string_view id) const;
  [[nodiscard]] std::vector<Handle> get_many(std::span<const std::string> ids) const;
  /// add() and put() move from a mutable document, and copy a const one with its copy constructor.
  using Copy = void (*)(void* memory, const void* document);
  Handle add(void* document) const;
  Handle add(const void* document, Copy copy) const;
  Handle put(void* document) const;
  Handle put(const void* document, Copy copy) const;
  [[nodiscard]] bool remove(std::string_view id) const;
  [[nodiscard]] bool remove(const Handle& handle) const;
  [[nodiscard]] QuerySpec query() const;
  /// `tests` is the result of applying the filter's adaptors to an empty QuerySpec.
  [[nodiscard]] Store filtered(const QuerySpec& tests) const;
  [[nodiscard]] std::vector<Handle> query_sql(std::string_view sql,
                                              std::span<const Literal> parameters) const;
  [[nodiscard]] std::vector<Revision> history(std::string_view id, std::size_t limit) const;
  [[nodiscard]] Handle get_version(std::string_view id, std::string_view version) const;

 private:
  [[nodiscard]] const Type& type() const;

  Binding binding_;
  const Collection* collection_;
  Form form_;
  std::shared_ptr<const StoreFilter> filter_;
};

}  // namespace tandem::detail
