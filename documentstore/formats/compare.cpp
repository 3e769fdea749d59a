#include "documentstore/formats/compare.hpp"

#include <algorithm>
#include <charconv>
#include <vector>

#include "documentstore/formats/file_syntax.hpp"

namespace tandem::detail::text {
namespace {

// One spelling for each exact value.
struct Decimal {
  bool negative = false;
  std::string digits;  // With no zero at either end.
  std::int64_t exponent = 0;

  explicit Decimal(std::string_view number) : negative(number[0] == '-') {
    bool fraction = false;
    std::size_t at = negative ? 1 : 0;
    for (; at < number.size() && (is_digit(number[at]) || number[at] == '.'); ++at) {
      if (fraction) --exponent;
      if (number[at] == '.') {
        fraction = true;
      } else if (number[at] != '0' || !digits.empty()) {
        digits += number[at];
      }
    }
    for (; digits.ends_with('0'); ++exponent) digits.pop_back();
    if (digits.empty()) {
      exponent = 0;
    } else if (at < number.size()) {
      const auto written = number.substr(at + (number[at + 1] == '+' ? 2 : 1));
      std::int32_t scale = 0;  // The parser has seen that the number fits in a double.
      std::from_chars(written.begin(), written.end(), scale);
      exponent += scale;
    }
  }
  bool operator==(const Decimal&) const = default;
};

void collect_differences(const Node* before, const Node* after, std::string& pointer,
                         std::vector<Difference>& found) {
  if (equal(before, after)) return;
  const auto descend = [&](const Node* left, const Node* right, std::size_t index) {
    const PointerStep step(pointer, left != nullptr ? *left : *right, index);
    collect_differences(left, right, pointer, found);
  };
  const bool both = before != nullptr && after != nullptr;
  if (both && before->is_object() && after->is_object()) {
    const Members old_members(before);
    const Members new_members(after);
    for (const Node& member : *before) descend(&member, new_members.find(member.key()), 0);
    for (const Node& member : *after) {
      if (old_members.find(member.key()) == nullptr) descend(nullptr, &member, 0);
    }
  } else if (both && before->is_array() && after->is_array() && before->size == after->size) {
    auto other = after->begin();
    std::size_t index = 0;
    for (const Node& element : *before) {
      descend(&element, &*other, index++);
      ++other;
    }
  } else {
    found.push_back({pointer, json_of(before), json_of(after)});
  }
}

}  // namespace

std::uint64_t hash_value(const Node& node) {
  if (node.is_number()) {
    const Decimal number(node.json());
    return mix(mix(hash_text(number.digits), static_cast<std::uint64_t>(number.exponent)),
               number.negative ? 1 : 0);
  }
  if (!node.is_container()) return hash_text(node.json());
  std::uint64_t hash = node.is_object() ? 1 : 2;
  for (const Node& child : node) {
    hash =
        node.is_object() ? hash + mix(hash_text(child.key()), child.hash) : mix(hash, child.hash);
  }
  return mix(hash, node.size);
}

bool equal(const Node& left, const Node& right) {
  if (left.hash != right.hash || left.size != right.size) return false;
  if (left.json() == right.json()) return true;
  if (left.is_number() && right.is_number()) return Decimal(left.json()) == Decimal(right.json());
  if (left.is_object() && right.is_object()) {
    const Members others(&right);
    return std::ranges::all_of(children(left), [&](const Node* member) {
      return equal(member, others.find(member->key()));
    });
  }
  return left.is_array() && right.is_array() &&
         std::ranges::equal(children(left), children(right),
                            [](const Node* a, const Node* b) { return equal(a, b); });
}

bool equal(const Node* left, const Node* right) {
  return left == right || (left != nullptr && right != nullptr && equal(*left, *right));
}

std::optional<std::string> json_of(const Node* node) {
  if (node == nullptr) return std::nullopt;
  return std::string(node->json());
}

PointerStep::PointerStep(std::string& pointer, const Node& child, std::size_t index)
    : pointer_(pointer), size_(pointer.size()) {
  pointer += '/';
  for (const char c : child.key().empty() ? std::to_string(index) : unquote(child.key())) {
    if (c == '~' || c == '/') {
      pointer += c == '~' ? "~0" : "~1";
    } else {
      pointer += c;
    }
  }
}

std::vector<Difference> diff(std::string_view before_file, std::string_view after_file) {
  const Tree before(before_file);
  const Tree after(after_file);
  std::string pointer;
  std::vector<Difference> found;
  collect_differences(&before.root(), &after.root(), pointer, found);
  return found;
}

}  // namespace tandem::detail::text
