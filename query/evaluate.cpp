#include "query/evaluate.hpp"

#include <algorithm>

#include "documentstore/codec/elements.hpp"
#include "query/unicode.hpp"

namespace tandem::detail {
namespace {

class Evaluator {
 public:
  explicit Evaluator(const void* document) : document_(document) {}

  /// The view may point into `converted`.
  [[nodiscard]] ScalarView value(const Operand& operand, Value& converted) const {
    if (operand.base == Operand::Base::constant) return view_of(operand.value);
    const auto& type = operand.stored();
    ScalarView found;
    if (operand.base == Operand::Base::element_key) {
      found = scalar_at(type, elements_[operand.level].key, converted);
    } else if (const void* at = object(operand); at == nullptr) {
      found = view_of(operand.value);
    } else if (operand.is_size && type.container != nullptr) {
      return static_cast<std::int64_t>(type.container->size(at));
    } else {
      found = scalar_at(type, at, converted);
    }
    const auto* text = operand.is_size ? std::get_if<std::string_view>(&found) : nullptr;
    return text != nullptr ? static_cast<std::int64_t>(text->size()) : found;
  }

  [[nodiscard]] bool test(const Condition& condition) {
    const auto passes = [this](const Condition& child) { return test(child); };
    switch (condition.form) {
      case Condition::Form::all:
        return std::ranges::all_of(condition.children, passes);
      case Condition::Form::any:
        return std::ranges::any_of(condition.children, passes);
      case Condition::Form::compare:
        return ordered(condition);
      case Condition::Form::text:
        return matches(condition) != condition.negated;
      case Condition::Form::in:
        return std::ranges::binary_search(condition.list, value(condition.left, converted_left_),
                                          std::less(), view_of) != condition.negated;
      default:
        return some_element(condition) != condition.negated;
    }
  }

 private:
  [[nodiscard]] const void* object(const Operand& operand) const {
    const bool own = operand.base == Operand::Base::document;
    return object_at(*operand.root, own ? document_ : elements_[operand.level].value, operand.path);
  }

  [[nodiscard]] bool ordered(const Condition& condition) {
    const auto order = compare_scalars(value(condition.left, converted_left_),
                                       value(condition.right, converted_right_));
    const auto& meaning = comparator(condition.op);
    if (order == std::partial_ordering::unordered) return condition.op == Op::not_equal;
    if (std::is_eq(order)) return meaning.if_equal;
    return std::is_lt(order) ? meaning.if_less : meaning.if_greater;
  }

  [[nodiscard]] bool matches(const Condition& condition) {
    const auto left = value(condition.left, converted_left_);
    const auto right = value(condition.right, converted_right_);
    const auto* text = std::get_if<std::string_view>(&left);
    const auto* pattern = std::get_if<std::string_view>(&right);
    if (text == nullptr || pattern == nullptr) return false;
    return condition.ignoring_case ? match_text(condition.op, fold_case(*text), *pattern)
                                   : match_text(condition.op, *text, *pattern);
  }

  [[nodiscard]] bool some_element(const Condition& condition) {
    const void* container = object(condition.left);
    if (container == nullptr) return false;
    const Elements all(condition.left.stored(), container);
    elements_.resize(std::max(elements_.size(), condition.level + 1));
    for (std::size_t i = 0; i < all.size(); ++i) {
      elements_[condition.level] = all[i];
      if (test(condition.children.front())) return true;
    }
    return false;
  }

  const void* document_;
  std::vector<Element> elements_;
  Value converted_left_;
  Value converted_right_;
};

const void* inside_optional(const Type& type, const void* object) {
  return type.kind == Kind::optional ? type.container->data(object) : object;
}

}  // namespace

const void* object_at(const Type& root, const void* object, const MemberPath& path) {
  object = inside_optional(root, object);
  for (const auto* member : path) {
    if (object == nullptr) break;
    if (const auto* variant = member->variant) {
      const auto index = variant->index(object);
      const bool is_held = index != Alternatives::none && member->key == variant->listed[index].key;
      object = is_held ? variant->get(object) : nullptr;
    } else {
      object = inside_optional(*member->type, member->in(object));
    }
  }
  return object;
}

ScalarView value_of(const Operand& operand, const void* document, Value& converted) {
  return Evaluator(document).value(operand, converted);
}

ScalarView scalar_in(const Type& root, const void* document, const MemberPath& path,
                     Value& converted) {
  return scalar_at(without_optional(*path.back()->type), object_at(root, document, path),
                   converted);
}

bool evaluate(const Condition& condition, const void* document) {
  return Evaluator(document).test(condition);
}

}  // namespace tandem::detail
