#include "query/term.hpp"

#include <algorithm>
#include <utility>

#include "documentstore/types/field_table.hpp"
#include "support/strings.hpp"
#include "tandem/detail/store.hpp"
#include "tandem/field.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

std::size_t levels_of(Op op) {
  // An any_of becomes a subquery, which uses many of the 100 slots on SQLite's parser stack, so it
  // counts as several levels.
  constexpr std::size_t subquery = 6;
  if (op == Op::any_of) return subquery;
  return op == Op::all || op == Op::any || op == Op::negate ? 1 : 0;
}

void add_operand(Term& term, TermPtr operand) {
  term.tests += checked_term(operand).tests;
  term.depth = std::max(term.depth, operand->depth + levels_of(term.op));
  term.operands.push_back(std::move(operand));
  if (term.tests > limits::predicate_terms) {
    throw UsageError(concat("the predicate has more than ", limits::predicate_terms,
                            " tests; for many values of one field, use contains(list, field)"));
  }
  if (term.depth > limits::predicate_depth) {
    throw UsageError(concat("the predicate is nested deeper than the limit of ",
                            limits::predicate_depth, " levels"));
  }
}

std::shared_ptr<Term> new_term(Op op, std::vector<TermPtr> operands) {
  auto term = std::make_shared<Term>();
  term->op = op;
  term->tests = op >= Op::equal && op <= Op::in ? 1 : 0;
  for (auto& operand : operands) add_operand(*term, std::move(operand));
  return term;
}

void add_flattened(Term& run, TermPtr test) {
  if (checked_term(test).op == run.op) {
    for (const auto& operand : test->operands) add_flattened(run, operand);
    return;
  }
  if (test->tests == 0) ++run.tests;
  add_operand(run, std::move(test));
}

}  // namespace

const Term& checked_term(const TermPtr& term) {
  if (!term) throw UsageError("this predicate or field has been moved from");
  return *term;
}

TermPtr make_term(Op op, std::vector<TermPtr> operands) {
  return new_term(op, std::move(operands));
}

TermPtr literal_term(Literal value) {
  auto term = new_term(Op::literal, {});
  term->values.push_back(std::move(value));
  return term;
}

TermPtr member_term(TermPtr parent, std::string_view key) {
  std::size_t nesting = 0;
  for (const auto* at = &checked_term(parent); at->op == Op::member; at = at->operands[0].get())
    ++nesting;
  if (nesting >= limits::nesting) {
    throw UsageError(concat("a field's name has more than ", limits::nesting, " parts"));
  }
  auto term = new_term(Op::member, {std::move(parent)});
  term->key = key;
  return term;
}

TermPtr member_term(const Type& type, const void* address) {
  return member_term(make_term(Op::document), member_at(type, address).key);
}

TermPtr getter_term(const char* key) {
  if (key != nullptr) return member_term(make_term(Op::document), key);
  throw UsageError(
      "this function is no getter in TANDEM_FIELDS; list it as (member, \"key\", getter)");
}

TermPtr in_term(TermPtr value, std::vector<Literal> list) {
  auto term = new_term(Op::in, {std::move(value)});
  term->values = std::move(list);
  return term;
}

TermPtr joined_term(Op op, TermPtr left, TermPtr right) {
  // If `left` is already an AND or OR of the same kind and has no other owner, it is extended in
  // place. That keeps a loop of `p = std::move(p) || q` linear rather than quadratic.
  const bool grows = checked_term(left).op == op && left.use_count() == 1;
  const auto run = grows ? std::const_pointer_cast<Term>(left) : new_term(op, {});
  if (!grows) add_flattened(*run, std::move(left));
  add_flattened(*run, std::move(right));
  return run;
}

KeyPath key_path(const TermPtr& term) {
  if (checked_term(term).op != Op::member) throw UsageError("expected a field of the document");
  const auto& parent = term->operands[0];
  auto path = parent->op == Op::document ? KeyPath() : key_path(parent);
  path.push_back(term->key);
  return path;
}

std::uint64_t checked_count(std::int64_t count) {
  if (count < 0) throw UsageError(concat("cannot skip or take ", count, " documents"));
  return static_cast<std::uint64_t>(count);
}

}  // namespace tandem::detail

tandem::Field<tandem::detail::Untyped> tandem::field(std::string_view path) {
  auto term = detail::make_term(detail::Op::document);
  std::string key;
  for (; !path.empty(); path.remove_prefix(1)) {
    if (path.front() == '.') {
      term = detail::member_term(std::move(term), std::exchange(key, {}));
      continue;
    }
    if (path.starts_with("\\.")) path.remove_prefix(1);
    key += path.front();
  }
  return Field<detail::Untyped>(detail::member_term(std::move(term), key));
}
