#pragma once

#include <utility>

namespace tandem::detail {

/// Gives the library's own code access to private members of the public classes, which befriend it.
struct PrivateAccess {
  static const auto& runtime(const auto& storage) { return storage.runtime_; }
  static auto binding(const auto& unit) { return unit.binding(); }
  template <class UnitOfWork>
  static UnitOfWork borrow(auto unit) {
    return UnitOfWork(std::move(unit), UnitOfWork::Role::borrower);
  }
  static const auto& handle(const auto& tracked) { return tracked.handle_; }
  static auto& state(auto& secret) { return secret.state_; }
  static auto& spec(auto& query) { return query.spec_; }
  static const auto& declarations(const auto& schema) { return schema.declarations_; }
  static const auto& collection(const auto& description) { return *description.collection_; }
};

}  // namespace tandem::detail
