#include "documentstore/codec/equality.hpp"

#include <algorithm>
#include <cstring>
#include <list>
#include <map>
#include <nlohmann/json.hpp>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/encode.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/types/value.hpp"

namespace tandem::detail {
namespace {

/// Encodes one value several times, and records which characters of its JSON never vary.
class CommonText {
 public:
  CommonText(const Type& type, const void* object) : type_(&type), object_(object) {}

  void write_again() {
    const auto flat = nlohmann::json::parse(encode_unchecked(*type_, object_)).flatten();
    for (auto item = flat.begin(); item != flat.end(); ++item) {
      scalars_[item.key()].add(item->dump());
    }
    ++texts_;
  }

  /// Whether a scalar that this value always writes is absent from `other`, or has a constant part
  /// that differs there.
  [[nodiscard]] bool contradicts(const CommonText& other) const {
    return std::ranges::any_of(scalars_, [&](const auto& own) {
      if (own.second.count != texts_) return false;
      const auto theirs = other.scalars_.find(own.first);
      return theirs == other.scalars_.end() || own.second.contradicts(theirs->second);
    });
  }

 private:
  /// The characters that stay constant in one JSON scalar. They are recorded from both ends of the
  /// text, because a nonce in the middle may vary in length.
  struct Scalar {
    static constexpr char varies = '\0';

    int count = 0;
    std::optional<std::size_t> length;
    std::string forwards;
    std::string backwards;

    void add(const std::string& text) {
      const std::string reversed(text.rbegin(), text.rend());
      if (count++ == 0) {
        length = text.size();
        forwards = text;
        backwards = reversed;
      }
      if (length != text.size()) length.reset();
      keep_common(forwards, text);
      keep_common(backwards, reversed);
    }
    [[nodiscard]] bool contradicts(const Scalar& other) const {
      return (length && other.length && length != other.length) ||
             clash(forwards, other.forwards) || clash(backwards, other.backwards);
    }

    static void keep_common(std::string& common, const std::string& text) {
      common.resize(std::min(common.size(), text.size()));
      for (std::size_t i = 0; i < common.size(); ++i) {
        if (common[i] != text[i]) common[i] = varies;
      }
    }
    static bool clash(const std::string& one, const std::string& other) {
      for (std::size_t i = 0; i < std::min(one.size(), other.size()); ++i) {
        if (one[i] != other[i] && one[i] != varies && other[i] != varies) return true;
      }
      return false;
    }
  };

  const Type* type_;
  const void* object_;
  int texts_ = 0;
  /// The scalars in the value's JSON, keyed by JSON pointer.
  std::map<std::string, Scalar> scalars_;
};

/// Compares two values whose to_json texts differ. They count as equal if their type's == says so
/// and the texts differ only in parts that vary on every call. Throws Fault.
bool equal_despite_text(const Type& type, const void* one, const void* other) {
  return type.own_json != nullptr &&
         call_user_code("==", [&] { return type.own_json->equal(one, other); }) &&
         !texts_always_differ(type, one, other);
}

template <std::size_t size>
bool same_bytes(const void* one, const void* other) {
  return std::memcmp(one, other, size) == 0;
}

/// Like equal(), but the commonest members are compared without a call. A savepoint compares every
/// document of its unit, and spends most of its time here.
inline bool equal_part(const Type& type, const void* one, const void* other) {
  if (type.kind == Kind::string)
    return *static_cast<const std::string*>(one) == *static_cast<const std::string*>(other);
  if (type.kind < Kind::converted) {
    if (type.size == 1) return same_bytes<1>(one, other);
    if (type.size == 4) return same_bytes<4>(one, other);
    if (type.size == 8) return same_bytes<8>(one, other);
  }
  return equal(type, one, other);
}

bool equal_elements(const Type& type, const void* one, const void* other) {
  const Elements left(type, one);
  const Elements right(type, other);
  if (left.size() != right.size()) return false;
  if (const auto find = type.container->unlisted_subtype) {
    if (find(one) != nullptr || find(other) != nullptr) return false;
  }
  if (type.kind == Kind::set && type.element->own_json != nullptr) {
    // A set of pointers is ordered by address, so two equal sets may list their elements in
    // different orders.
    try {
      const auto matches = match_equal_values(*type.element, left.addresses(), right.addresses());
      return std::ranges::all_of(matches, [](const auto& match) { return match.has_value(); });
    } catch (const Fault&) {
      return false;
    }
  }
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (type.key != nullptr && !equal_part(*type.key, left[i].key, right[i].key)) return false;
    if (!equal_part(*type.element, left[i].value, right[i].value)) return false;
  }
  return true;
}

}  // namespace

bool equal(const Type& type, const void* one, const void* other) {
  switch (type.kind) {
    case Kind::string:
      return *static_cast<const std::string*>(one) == *static_cast<const std::string*>(other);
    case Kind::converted: {
      const auto left = to_stored_if_valid(type, one);
      const auto right = to_stored_if_valid(type, other);
      return left && right && equal(as_stored(type), left.get(), right.get());
    }
    case Kind::variant: {
      const auto& variant = *type.alternatives;
      const auto index = variant.index(one);
      return index != Alternatives::none && index == variant.index(other) &&
             equal(*variant.listed[index].type, variant.get(one), variant.get(other));
    }
    case Kind::structure:
    case Kind::tuple:
      for (const auto& member : type.field_table(type).members) {
        if (!equal_part(*member.type, member.in(one), member.in(other))) return false;
      }
      return true;
    case Kind::opaque:
      try {
        return encode_unchecked(type, one) == encode_unchecked(type, other) ||
               equal_despite_text(type, one, other);
      } catch (const Fault&) {
        // A value that cannot be encoded counts as changed, so that the commit reports the error.
        return false;
      }
    default:
      return type.container != nullptr ? equal_elements(type, one, other)
                                       : std::memcmp(one, other, type.size) == 0;
  }
}

bool texts_always_differ(const Type& type, const void* one, const void* other) {
  // With 16 rounds, a random bit looks constant in both values only once in 2^31 comparisons.
  constexpr int rounds = 16;
  CommonText left(type, one);
  CommonText right(type, other);
  for (int round = 0; round < rounds; ++round) {
    // The two values alternate in going first. Otherwise a to_json that uses a counter would give
    // one value the even numbers and the other the odd, which would look like a real difference.
    (round % 2 == 0 ? left : right).write_again();
    (round % 2 == 0 ? right : left).write_again();
    if (!left.contradicts(right) && !right.contradicts(left)) return false;
  }
  return true;
}

std::vector<std::optional<std::size_t>> match_equal_values(const Type& type,
                                                           const Addresses& wanted,
                                                           const Addresses& candidates) {
  std::list<std::size_t> unused;
  std::multimap<std::string, std::list<std::size_t>::iterator> by_text;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const auto place = unused.insert(unused.end(), i);
    if (auto json = text_if_any(type, candidates[i]); !json.empty()) {
      by_text.emplace(std::move(json), place);
    }
  }
  std::vector<std::optional<std::size_t>> matches(wanted.size());
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const auto [first, last] = by_text.equal_range(text_if_any(type, wanted[i]));
    if (first == last) continue;
    matches[i] = *first->second;
    unused.erase(first->second);
    by_text.erase(first);
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (matches[i]) continue;
    const auto found = std::ranges::find_if(unused, [&](std::size_t candidate) {
      return type.own_json != nullptr ? equal_despite_text(type, wanted[i], candidates[candidate])
                                      : equal(type, wanted[i], candidates[candidate]);
    });
    if (found == unused.end()) continue;
    matches[i] = *found;
    unused.erase(found);
  }
  return matches;
}

}  // namespace tandem::detail
