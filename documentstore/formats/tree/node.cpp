#include "documentstore/formats/tree/node.hpp"

#include <algorithm>
#include <charconv>
#include <numeric>

namespace tandem::detail::text {
namespace {

// A JSON number in a canonical form, so that 1.50 and 15e-1 compare equal with no rounding.
struct Decimal {
  bool negative = false;
  // The significant digits, with no leading or trailing zeros.
  std::string digits;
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
      // The exponent fits in 32 bits, because the parser refuses numbers beyond a double.
      std::int32_t scale = 0;
      std::from_chars(written.begin(), written.end(), scale);
      exponent += scale;
    }
  }
  bool operator==(const Decimal&) const = default;
};

}  // namespace

Nodes children(const Node& container) {
  Nodes nodes;
  nodes.reserve(container.size);
  for (const Node& child : container) nodes.push_back(&child);
  return nodes;
}

Node leaf_node(std::string_view json) {
  Node node{.text = json.data(), .json_size = static_cast<std::uint32_t>(json.size()), .extent = 1};
  node.hash = hash_value(node);
  return node;
}

std::string unquote(std::string_view json) {
  std::string text;
  for (std::size_t at = 1; json[at] != '"'; ++at) {
    char c = json[at];
    if (c == '\\' && json[++at] == 'u') {
      // Compact JSON uses this form of escape only for control characters.
      std::from_chars(&json[at + 1], &json[at + 5], c, 16);
      at += 4;
    } else if (c == '\\') {
      c = escaped_characters[escape_letters.find(json[at])];
    }
    text += c;
  }
  return text;
}

Members::Members(const Node* object) : members_(object != nullptr ? children(*object) : Nodes()) {
  if (members_.size() <= 32) return;
  by_key_.resize(members_.size());
  std::iota(by_key_.begin(), by_key_.end(), 0);
  std::ranges::sort(by_key_, {}, [&](Index i) { return members_[i]->key(); });
}

Index Members::index_of(std::string_view key) const {
  if (by_key_.empty()) {
    const auto found = std::ranges::find(members_, key, &Node::key);
    return found == members_.end() ? no_index : static_cast<Index>(found - members_.begin());
  }
  const auto key_at = [&](Index i) { return members_[i]->key(); };
  const auto found = std::ranges::lower_bound(by_key_, key, {}, key_at);
  return found != by_key_.end() && key_at(*found) == key ? *found : no_index;
}

const Node* Members::find(std::string_view key) const {
  const Index index = index_of(key);
  return index == no_index ? nullptr : members_[index];
}

std::uint64_t hash_value(const Node& node) {
  if (node.is_number()) {
    const Decimal number(node.json());
    return mix(mix(hash_text(number.digits), static_cast<std::uint64_t>(number.exponent)),
               number.negative ? 1 : 0);
  }
  if (!node.is_container()) return hash_text(node.json());
  std::uint64_t hash = node.is_object() ? 1 : 2;
  for (const Node& child : node) {
    hash = node.is_object() ? hash + member_hash(child) : mix(hash, child.hash);
  }
  return mix(hash, node.size);
}

std::optional<std::uint64_t> key_hash(const Node& element) {
  if (!element.is(Mark::keyed)) return std::nullopt;
  std::uint64_t hash = 0;
  for (const Node& child : element) hash += child.is(Mark::key) ? member_hash(child) : 0;
  return hash;
}

bool tags_differ(const Node& one, const Node& other) {
  const auto tag_of = [](const Node& object) -> const Node* {
    for (const Node& member : object) {
      if (member.is(Mark::tag)) return &member;
    }
    return nullptr;
  };
  return one.is_object() && other.is_object() && !equal(tag_of(one), tag_of(other));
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

}  // namespace tandem::detail::text
