#pragma once

#include <vector>

#include "query/condition.hpp"
#include "tandem/detail/store.hpp"

namespace tandem::detail {

/// The tests of a store from DocumentStore::filtered(), as written and as bound. Immutable.
struct StoreFilter {
  std::vector<Clause> clauses;
  Condition condition;
};

/// Works out whether a document was edited out of a filter through that filter's store. A unit has
/// one object for each document, shared by the handles of all stores, and does not see an edit when
/// it is made. So an edit counts as made through the handle that was used last. A null filter
/// stands for the whole store.
class FilterWatch {
 public:
  [[nodiscard]] const StoreFilter* user() const { return user_; }
  /// Charges the edits so far to the present user, and makes `next` the user. `document` is the
  /// struct, or null if the document is absent.
  void hand_to(const StoreFilter* next, const void* document);
  /// A filter that the document was edited out of and is still outside, as of the last hand_to().
  [[nodiscard]] const StoreFilter* broken() const {
    return broken_.empty() ? nullptr : broken_.front();
  }

 private:
  const StoreFilter* user_ = nullptr;
  /// Whether the document passed the user's filter when that became the user.
  bool was_inside_ = false;
  std::vector<const StoreFilter*> broken_;
};

}  // namespace tandem::detail
