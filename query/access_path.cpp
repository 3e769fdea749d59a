#include "query/access_path.hpp"

#include <span>
#include <tuple>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

std::span<const Condition> conjuncts(const Condition& filter) {
  return filter.form == Condition::Form::all ? std::span(filter.children) : std::span(&filter, 1);
}

bool compares_with_constant(const Condition& test, const MemberPath& field) {
  return test.form == Condition::Form::compare && test.right.base == Operand::Base::constant &&
         test.left.is(field);
}

const Scalar* fixed_value(const Condition& filter, const MemberPath& field) {
  for (const auto& test : conjuncts(filter)) {
    if (test.op == Op::equal && compares_with_constant(test, field)) return &test.right.value;
  }
  return nullptr;
}

AccessPath::Walk walk_for(std::span<const MemberPath> keys,
                          const std::vector<const SortKey*>& order) {
  if (keys.size() != order.size()) return AccessPath::Walk::unordered;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (!order[i]->operand.is(keys[i]) || order[i]->descending != order[0]->descending) {
      return AccessPath::Walk::unordered;
    }
  }
  return !order.empty() && order[0]->descending ? AccessPath::Walk::backwards
                                                : AccessPath::Walk::forwards;
}

AccessPath access_by(std::span<const MemberPath> keys, const Condition& filter,
                     const std::vector<const SortKey*>& order) {
  AccessPath access;
  for (; !keys.empty(); keys = keys.subspan(1)) {
    const auto* value = fixed_value(filter, keys.front());
    if (value == nullptr) break;
    access.equal.push_back(value);
  }
  access.walk = walk_for(keys, order);
  if (keys.empty()) return access;
  for (const auto& test : conjuncts(filter)) {
    if (test.form == Condition::Form::in && !test.negated && test.left.is(keys.front())) {
      access.list = &test;
    } else if (compares_with_constant(test, keys.front()) &&
               (test.op != Op::not_equal || is_null(test.right.value))) {
      access.bounds.push_back(&test);
    }
  }
  return access;
}

auto usefulness(const AccessPath& access) {
  const bool exact = !access.equal.empty() || access.list != nullptr;
  return std::tuple(!access.index && exact, access.equal.size(), access.list != nullptr,
                    !access.bounds.empty(), access.walk != AccessPath::Walk::unordered);
}

}  // namespace

std::vector<const SortKey*> effective_order(const Collection& collection, const Stage& stage) {
  std::vector<const SortKey*> order;
  for (const auto& key : stage.order) {
    if (key.operand.is({collection.envelope().id})) {
      if (key.descending) order.push_back(&key);
      break;
    }
    const auto& path = key.operand.path;
    if (!key.operand.is(path) || fixed_value(stage.filter, path) == nullptr) order.push_back(&key);
  }
  return order;
}

AccessPath choose_access_path(const Collection& collection, const Stage& stage) {
  const auto order = effective_order(collection, stage);
  const MemberPath id{collection.envelope().id};
  auto best = access_by({&id, 1}, stage.filter, order);
  if (order.empty()) best.walk = AccessPath::Walk::forwards;
  for (std::size_t i = 0; i < collection.indexes().size(); ++i) {
    auto access = access_by(collection.indexes()[i].keys, stage.filter, order);
    access.index = i;
    if (usefulness(access) > usefulness(best)) best = std::move(access);
  }
  return best;
}

std::string index_title(const Collection& collection, std::optional<std::size_t> index) {
  if (!index) return concat(collection.name(), '(', collection.envelope().id->key, ')');
  std::vector<std::string> keys;
  for (const auto& key : collection.indexes()[*index].keys) keys.push_back(dotted(key));
  return concat(collection.name(), '(', join(keys, ", "), ')');
}

}  // namespace tandem::detail
