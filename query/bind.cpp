#include "query/bind.hpp"

#include <algorithm>

#include "query/term.hpp"
#include "query/unicode.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

[[noreturn]] void refuse_operand(const Operand& operand, std::string_view need) {
  throw UsageError(concat(quote(operand.name()), " is ",
                          kind_name(operand.nullable ? operand.declared() : operand.type()),
                          ", but ", need));
}

Operand unless_secret(Operand operand) {
  if (is_secret(operand.stored()))
    throw UsageError(quote(operand.name()) +
                     " is a secret; a query can test only whether it is set");
  return operand;
}

bool is_number(const Type& type) { return type.kind == Kind::integer || type.kind == Kind::real; }

bool is_enum(const Type& type) {
  return type.kind == Kind::enumeration || (type.kind == Kind::integer && type.nlohmann_spelling);
}

bool can_compare(const Type& one, const Type& other) {
  return is_scalar(one) && (one.kind == other.kind || (is_number(one) && is_number(other)) ||
                            (is_enum(one) && is_enum(other)));
}

/// Binds `left op literal`. A literal that the field cannot hold is replaced by an equivalent test:
/// for an integer field, `x < 2.5` becomes `x <= 2`.
Condition bind_comparison(const Operand& left, Op op, const Literal& literal) {
  auto converted = convert_literal(left.literal_type(), literal, left.name());
  if (converted && converted->exact) return comparison(left, op, std::move(converted->floor));
  if (op == Op::equal || op == Op::not_equal) return Condition::constant(op == Op::not_equal);
  const bool below = op == Op::less || op == Op::less_equal;
  // The literal is NaN. No number is less than NaN, but an empty optional is less than any value.
  if (!converted) return below ? comparison(left, Op::equal, {}) : Condition::constant(false);
  return comparison(left, below ? Op::less_equal : Op::greater, std::move(converted->floor));
}

class Binder {
 public:
  explicit Binder(const Type& document) : document_(&document) {}

  Operand operand(const Term& term) {
    switch (term.op) {
      case Op::document:
        return {.base = Operand::Base::document, .root = document_};
      case Op::element:
        return bound(term).element;
      case Op::element_key:
        return bound(*term.operands[0]).key;
      case Op::count:
        return operand(*term.operands[0]);
      case Op::member:
        return member(operand(*term.operands[0]), term.key);
      case Op::size:
        return size(unless_secret(operand(*term.operands[0])));
      case Op::value_or:
        return value_or(unless_secret(operand(*term.operands[0])), term.operands[1]->values[0]);
      default:
        throw UsageError("expected a field");
    }
  }

  Condition test(const Term& term) {
    const auto& operands = term.operands;
    switch (term.op) {
      case Op::literal:
        return Condition::constant(std::get<bool>(term.values[0]));
      case Op::negate:
        return negation(test(*operands[0]));
      case Op::all:
      case Op::any:
        return junction(term);
      case Op::any_of:
        return any_of(operand(*operands[0]), *operands[1], *operands[2]);
      case Op::in:
        return in(unless_secret(operand(*operands[0])), term.values);
      case Op::ignoring_case:
        return ignoring_case(*operands[0]);
      case Op::starts_with:
        return starts_with(text_test(term));
      case Op::ends_with:
        return text_test(term);
      case Op::contains:
        return contains(term);
      default:
        return term.op >= Op::equal ? compare(*operands[0], term.op, *operands[1])
                                    : truth(operand(term));
    }
  }

 private:
  /// What the term for an any_of's element stands for.
  struct Bound {
    const Term* term;
    Operand element;
    Operand key{};
  };

  [[nodiscard]] const Bound& bound(const Term& element) const {
    const auto found = std::ranges::find(elements_, &element, &Bound::term);
    if (found == elements_.end()) throw UsageError("an element is used outside its any_of");
    return *found;
  }
  static Operand member(Operand of, std::string_view key) {
    if (of.nullable && of.declared().kind == Kind::structure) {
      throw UsageError(concat(quote(of.name()), " is an alternative, which may be absent; look ",
                              "inside it with any_of"));
    }
    const auto& found = member_named(of.nullable ? of.declared() : of.type(), key);
    of.path.push_back(&found);
    of.nullable = of.nullable || found.type->kind == Kind::optional ||
                  found.role == Member::Role::alternative;
    return of;
  }
  static Operand size(Operand of) {
    if (of.nullable || (of.type().kind != Kind::string && of.type().container == nullptr)) {
      refuse_operand(of, "only text, an array or a map has a size");
    }
    of.is_size = true;
    return of;
  }
  static Operand value_or(Operand of, const Literal& fallback) {
    if (!of.nullable) refuse_operand(of, "value_or needs an optional");
    auto converted = convert_literal(of.literal_type(), fallback, of.name());
    if (!converted || !converted->exact || is_null(converted->floor)) {
      refuse_operand(of, "value_or was given a value that it cannot store");
    }
    of.value = std::move(converted->floor);
    of.nullable = false;
    return of;
  }

  /// Binds a field that is used as a test: a bool must be true, and an optional must hold a value.
  static Condition truth(Operand value) {
    if (value.nullable) return comparison(std::move(value), Op::not_equal, {});
    if (value.type().kind != Kind::boolean) refuse_operand(value, "a test needs true or false");
    return comparison(std::move(value), Op::equal, std::int64_t{1});
  }

  Condition junction(const Term& term) {
    std::vector<Condition> parts;
    parts.reserve(term.operands.size());
    for (const auto& part : term.operands) parts.push_back(test(*part));
    return joined(term.op == Op::all ? Condition::Form::all : Condition::Form::any,
                  std::move(parts));
  }

  Condition compare(const Term& left, Op op, const Term& right) {
    return left.op == Op::literal ? against(operand(right), comparator(op).mirrored, left)
                                  : against(operand(left), op, right);
  }
  Condition against(Operand left, Op op, const Term& term) {
    if (term.op == Op::literal && std::holds_alternative<std::monostate>(term.values[0]) &&
        is_secret(left.stored()) && (op == Op::equal || op == Op::not_equal)) {
      // A secret that is not set is stored as empty text.
      return comparison(left, op, left.nullable ? Scalar() : Scalar(std::string()));
    }
    left = unless_secret(std::move(left));
    if (term.op == Op::literal) return bind_comparison(left, op, term.values[0]);
    auto right = unless_secret(operand(term));
    const bool is_count = term.op == Op::count;
    const auto& one = left.type();
    const auto& other = right.type();
    if (one.unit != other.unit && one.unit != TimeUnit() && other.unit != TimeUnit() && !is_count) {
      refuse_operand(left, concat("it counts another unit of time than ", quote(right.name())));
    }
    if (!can_compare(one, other)) {
      refuse_operand(left, concat("it is compared with ", quote(right.name()), ", which is ",
                                  kind_name(other)));
    }
    return {.form = Condition::Form::compare,
            .op = op,
            .left = std::move(left),
            .right = std::move(right)};
  }

  static Condition in(Operand left, const std::vector<Literal>& literals) {
    const auto name = left.name();
    std::vector<Scalar> values;
    for (const auto& literal : literals) {
      auto converted = convert_literal(left.literal_type(), literal, name);
      if (converted && converted->exact) values.push_back(std::move(converted->floor));
    }
    return membership(std::move(left), std::move(values));
  }

  Operand text(const Term& term) {
    if (term.op == Op::literal) {
      return Operand::constant(
          convert_literal(type_of<std::string>, term.values[0], "the other side")
              .value_or(ConvertedLiteral{})
              .floor);
    }
    auto found = unless_secret(operand(term));
    if (found.type().kind != Kind::string) refuse_operand(found, "this test needs text");
    return found;
  }
  Condition text_test(const Term& term) {
    return {.form = Condition::Form::text,
            .op = term.op,
            .left = text(*term.operands[0]),
            .right = text(*term.operands[1])};
  }
  Condition ignoring_case(const Term& term) {
    auto out = text_test(term);
    out.ignoring_case = true;
    out.right.value = fold_case(std::get<std::string>(out.right.value));
    return out;
  }
  /// Rewrites a test for a constant prefix as a range of strings, which an index can serve.
  static Condition starts_with(Condition test) {
    const auto* prefix = std::get_if<std::string>(&test.right.value);
    if (test.right.base != Operand::Base::constant || prefix == nullptr) return test;
    auto from = comparison(test.left, Op::greater_equal, *prefix);
    auto past = past_prefix(*prefix);
    if (!past) return from;
    test.left.nullable = false;
    return both(std::move(from), comparison(std::move(test.left), Op::less, std::move(*past)));
  }
  Condition contains(const Term& term) {
    if (term.operands[0]->op == Op::literal) return text_test(term);
    auto range = operand(*term.operands[0]);
    if (range.type().container == nullptr) return text_test(term);
    auto item = range.type().kind == Kind::map ? key_of(range, level_) : element_of(range, level_);
    return any_element(std::move(range), level_,
                       against(std::move(item), Op::equal, *term.operands[1]));
  }

  Condition body_of(Bound element, const Term& body) {
    elements_.push_back(std::move(element));
    auto out = test(body);
    elements_.pop_back();
    return out;
  }
  Condition any_of(Operand range, const Term& element, const Term& body) {
    if (range.nullable) {
      auto is_set = comparison(range, Op::not_equal, {});
      range.nullable = false;
      return both(std::move(is_set), body_of({&element, std::move(range)}, body));
    }
    if (range.type().container == nullptr) {
      refuse_operand(range, "any_of needs an optional, an array or a map");
    }
    Bound each{&element, element_of(range, level_)};
    if (range.type().kind == Kind::map) each.key = key_of(range, level_);
    ++level_;
    auto inner = body_of(std::move(each), body);
    return any_element(std::move(range), --level_, std::move(inner));
  }

  const Type* document_;
  /// The element of each enclosing any_of.
  std::vector<Bound> elements_;
  std::size_t level_ = 0;
};

}  // namespace

Condition bind_test(const Type& document, const Term& term) { return Binder(document).test(term); }

Operand bind_key(const Type& document, const Term& term) {
  auto key = unless_secret(Binder(document).operand(term));
  if (!is_scalar(key.type())) refuse_operand(key, "only a number, text, bool, enum or time sorts");
  return key;
}

}  // namespace tandem::detail
