#include "query/condition.hpp"

#include <algorithm>
#include <iterator>

namespace tandem::detail {
namespace {

Condition pair_of(Condition::Form form, Condition one, Condition other) {
  std::vector<Condition> parts;
  parts.push_back(std::move(one));
  parts.push_back(std::move(other));
  return joined(form, std::move(parts));
}

}  // namespace

Operand Operand::field(const Type& document, MemberPath path) {
  const bool nullable = std::ranges::any_of(
      path, [](const Member* step) { return step->type->kind == Kind::optional; });
  return {.base = Base::document, .root = &document, .path = std::move(path), .nullable = nullable};
}

Condition joined(Condition::Form form, std::vector<Condition> parts) {
  const bool decisive = form == Condition::Form::any;
  Condition out{form};
  for (auto& part : parts) {
    if (part.is_constant(decisive)) return Condition::constant(decisive);
    if (part.form == form && out.children.empty()) {
      out.children = std::move(part.children);
    } else if (part.form == form) {
      std::ranges::move(part.children, std::back_inserter(out.children));
    } else {
      out.children.push_back(std::move(part));
    }
  }
  if (out.children.size() == 1) return std::move(out.children.front());
  return out;
}

Condition both(Condition one, Condition other) {
  return pair_of(Condition::Form::all, std::move(one), std::move(other));
}

Condition either(Condition one, Condition other) {
  return pair_of(Condition::Form::any, std::move(one), std::move(other));
}

Condition negation(Condition condition) {
  using Form = Condition::Form;
  if (condition.form == Form::all || condition.form == Form::any) {
    condition.form = condition.form == Form::all ? Form::any : Form::all;
    for (auto& child : condition.children) child = negation(std::move(child));
  } else if (condition.form == Form::compare) {
    condition.op = comparator(condition.op).opposite;
  } else {
    condition.negated = !condition.negated;
  }
  return condition;
}

Condition comparison(Operand left, Op op, Scalar value) {
  if (is_null(value)) {
    if (op == Op::less || op == Op::greater_equal) return Condition::constant(op != Op::less);
    op = op == Op::equal || op == Op::less_equal ? Op::equal : Op::not_equal;
    if (!left.nullable) return Condition::constant(op == Op::not_equal);
  }
  return {.form = Condition::Form::compare,
          .op = op,
          .left = std::move(left),
          .right = Operand::constant(std::move(value))};
}

Condition membership(Operand left, std::vector<Scalar> values) {
  std::ranges::sort(values, std::less());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  if (values.empty()) return Condition::constant(false);
  if (values.size() == 1) return comparison(std::move(left), Op::equal, std::move(values.front()));
  if (is_null(values.front())) {
    values.erase(values.begin());
    return either(comparison(left, Op::equal, {}), membership(left, std::move(values)));
  }
  return {.form = Condition::Form::in, .left = std::move(left), .list = std::move(values)};
}

Operand element_of(const Operand& container, std::size_t level) {
  const auto* type = container.stored().element;
  return {.base = Operand::Base::element,
          .level = level,
          .root = type,
          .nullable = type->kind == Kind::optional,
          .in_pair = is_pair_list(container.stored())};
}

Operand key_of(const Operand& map, std::size_t level) {
  return {.base = Operand::Base::element_key,
          .level = level,
          .root = map.stored().key,
          .in_pair = is_pair_list(map.stored())};
}

Condition any_element(Operand container, std::size_t level, Condition body) {
  if (body.is_constant(false)) return body;
  Condition out{.form = Condition::Form::any_of, .left = std::move(container), .level = level};
  out.children.push_back(std::move(body));
  return out;
}

}  // namespace tandem::detail
