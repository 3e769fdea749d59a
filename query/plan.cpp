#include "query/plan.hpp"

#include <algorithm>

#include "query/bind.hpp"
#include "query/evaluate.hpp"
#include "query/term.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {

Plan::Plan(const Collection& collection, const std::vector<Clause>& clauses) {
  std::size_t tests = 0;
  for (const auto& clause : clauses) {
    if (clause.kind == Clause::Kind::where) {
      tests += std::max<std::size_t>(checked_term(clause.term).tests, 1);
      if (tests > limits::predicate_terms) {
        throw UsageError(concat("the query has more than ", limits::predicate_terms, " tests"));
      }
      where(bind_test(collection.type(), *clause.term));
    } else if (clause.kind == Clause::Kind::take) {
      take(clause.count);
    } else if (clause.kind == Clause::Kind::skip) {
      auto& stage = stages_.back();
      const auto count = std::min(clause.count, unlimited);
      stage.skip = std::min(stage.skip + count, unlimited);
      if (stage.take != unlimited) stage.take -= std::min(stage.take, count);
    } else {
      sort(collection, clause);
    }
  }
}

Stage& Plan::stage_without_window() {
  if (stages_.back().has_window()) {
    stages_.push_back({.order = stages_.back().order, .sorts = false});
  }
  return stages_.back();
}

void Plan::where(Condition condition) {
  auto& filter = stage_without_window().filter;
  filter = both(std::move(filter), std::move(condition));
}

void Plan::take(std::uint64_t count) { stages_.back().take = std::min(stages_.back().take, count); }

void Plan::sort(const Collection& collection, const Clause& clause) {
  auto key = bind_key(collection.type(), checked_term(clause.term));
  auto& stage = stage_without_window();
  stage.sorts = true;
  if (clause.kind == Clause::Kind::order_by) stage.order.clear();
  if (stage.order.size() == limits::sort_keys) {
    throw UsageError(concat("an order has at most ", limits::sort_keys, " keys"));
  }
  stage.order.push_back({std::move(key), clause.descending});
}

Operand id_field(const Collection& collection) {
  return Operand::field(collection.type(), {collection.envelope().id});
}

std::string sort_key(const Order& order, const void* document) {
  std::string key;
  for (const auto& [operand, descending] : order) {
    auto at = key.size();
    Value converted;
    append_key(key, value_of(operand, document, converted));
    for (; descending && at < key.size(); ++at) key[at] = static_cast<char>(~key[at]);
  }
  return key;
}

}  // namespace tandem::detail
