#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <typeinfo>
#include <utility>
#include <vector>

#include "tandem/detail/describe.hpp"
#include "tandem/detail/term.hpp"
#include "tandem/retention.hpp"

namespace tandem {
template <class T>
struct Save;
class UnitOfWork;
}  // namespace tandem

namespace tandem::detail {

/// Whether there is one collection for each project, one for each space, or one for the whole
/// store.
enum class Reach { project, space, global };

/// Everything that was declared for one collection through CollectionSchema. It has not been
/// validated; the Collection that is built from it does that.
struct Declaration {
  struct Index {
    std::vector<KeyPath> keys;
    bool unique = false;
  };
  struct Reference {
    KeyPath field;
    /// The collection's name. It may be empty if `target_type` is set.
    std::string target;
    /// For a field of Id<T>, the type T.
    const std::type_info* target_type = nullptr;
  };
  struct Rule {
    std::string text;
    std::function<bool(const void*)> holds;
    std::vector<KeyPath> fields{};
  };
  struct Migration {
    int version = 0;
    std::function<void(nlohmann::json&)> step;
  };

  Declaration(std::string collection, const Type& document, const std::type_info& identity,
              std::string id_field)
      : name(std::move(collection)),
        type(&document),
        cpp_type(&identity),
        id_key(std::move(id_field)) {}

  std::string name;
  const Type* type;
  const std::type_info* cpp_type;
  /// Owns `type` if that was built at run time from a stored description. Otherwise null.
  std::shared_ptr<const void> keeps_type_alive;
  std::string id_key;
  Reach reach = Reach::project;
  bool version_controlled = false;
  bool sharded = false;
  std::optional<Retention> history;
  std::vector<Index> indexes;
  std::vector<Reference> references;
  std::vector<Rule> rules;
  std::vector<Migration> migrations;
  std::vector<std::function<void(void*, const Save<void>&)>> save_hooks;
  std::vector<std::function<void(const void*, UnitOfWork&)>> remove_hooks;
  bool publishes_values = false;
  /// The field that holds the time at which a document expires, or null.
  TermPtr expiry;
};

}  // namespace tandem::detail
