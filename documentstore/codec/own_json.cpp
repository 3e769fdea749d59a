#include "documentstore/codec/own_json.hpp"

#include <algorithm>
#include <exception>
#include <list>
#include <map>
#include <new>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "documentstore/codec/codec.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

template <class Test>
bool reaches_own_json(const Type& type, std::set<const Type*>& seen, Test test) {
  if (type.own_json != nullptr) return test(*type.own_json);
  if (type.element != nullptr) return reaches_own_json(*type.element, seen, test);
  if (type.kind != Kind::structure || !seen.insert(&type).second) return false;
  return std::ranges::any_of(type.field_table(type).members, [&](const Member& member) {
    return reaches_own_json(*member.type, seen, test);
  });
}

template <class Work>
void blame_conversion(std::string_view function, Work work) {
  const auto refusal = [&](std::string_view cause) {
    return Fault(concat("was refused by its type's ", function, ": ", cause));
  };
  try {
    work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const Fault&) {
    throw;
  } catch (const std::exception& error) {
    throw refusal(error.what());
  } catch (...) {
    // A cancelled thread unwinds with no C++ exception, and must go on.
    if (!std::current_exception()) throw;
    throw refusal("it threw something that is no std::exception");
  }
}

std::string sorted_characters(std::string text) {
  std::ranges::sort(text);
  return text;
}

void replace_by_reading(const Type& type, void* object) try {
  const auto written = encode_unchecked(type, object);
  auto copy = decode(type, written);
  const auto again = encode_unchecked(type, copy.get());
  // A copy of a set of pointers has the same elements in another order.
  if (again == written || sorted_characters(again) == sorted_characters(written) ||
      !texts_always_differ(type, object, copy.get())) {
    move_into(type, object, copy.get());
  }
} catch (const Fault&) {
  return;
}

/// The elements of a set cannot be changed in place.
void unshare_set(const Type& type, void* set) {
  const Elements elements(type, set);
  std::vector<Value> copies;
  copies.reserve(elements.size());
  for (std::size_t i = 0; i < elements.size(); ++i) {
    copies.push_back(Value::copy_of(*type.element, elements[i].value));
    unshare(*type.element, copies.back().get());
  }
  type.container->reset(type, set, 0);
  for (auto& copy : copies) type.container->add(type, set, {}, copy.get());
}

/// What all the texts written for one value have in common.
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

  [[nodiscard]] bool contradicts(const CommonText& other) const {
    return std::ranges::any_of(scalars_, [&](const auto& own) {
      if (own.second.count != texts_) return false;
      const auto theirs = other.scalars_.find(own.first);
      return theirs == other.scalars_.end() || own.second.contradicts(theirs->second);
    });
  }

 private:
  /// The characters of one JSON scalar, counted from each end, since a nonce may vary in length.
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
  /// By JSON pointer.
  std::map<std::string, Scalar> scalars_;
};

}  // namespace

bool holds_own_json(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson&) { return true; });
}

bool holds_shared_state(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson& own) { return own.may_share != nullptr; });
}

nlohmann::json write_own_json(const Type& type, const void* object) {
  nlohmann::json out;
  blame_conversion("to_json", [&] { type.own_json->to_json(object, out); });
  return out;
}

void read_own_json(const Type& type, void* object, const nlohmann::json& in) {
  blame_conversion("from_json", [&] { type.own_json->from_json(object, in); });
}

void unshare(const Type& type, void* object) {
  if (const auto* own = type.own_json) {
    if (own->may_share != nullptr && own->may_share(object)) replace_by_reading(type, object);
  } else if (type.kind == Kind::structure) {
    for (const auto& member : type.field_table(type).members)
      unshare(*member.type, member.in(object));
  } else if (type.element == nullptr || is_scalar(*type.element)) {
    return;
  } else if (type.kind == Kind::set) {
    unshare_set(type, object);
  } else {
    const Elements elements(type, object);
    for (std::size_t i = 0; i < elements.size(); ++i) {
      unshare(*type.element, const_cast<void*>(elements[i].value));
    }
  }
}

bool texts_always_differ(const Type& type, const void* one, const void* other) {
  // A random bit passes for a constant one, on both sides, once in 2^31 times.
  constexpr int rounds = 16;
  CommonText left(type, one);
  CommonText right(type, other);
  for (int round = 0; round < rounds; ++round) {
    // They take turns to go first, so that a counter does not give each its own pattern.
    (round % 2 == 0 ? left : right).write_again();
    (round % 2 == 0 ? right : left).write_again();
    if (!left.contradicts(right) && !right.contradicts(left)) return false;
  }
  return true;
}

bool equal_despite_text(const Type& type, const void* one, const void* other) {
  if (type.own_json == nullptr) return false;
  bool said_equal = false;
  blame_conversion("==", [&] { said_equal = type.own_json->equal(one, other); });
  return said_equal && !texts_always_differ(type, one, other);
}

std::string text_if_any(const Type& type, const void* object) {
  try {
    return encode_unchecked(type, object);
  } catch (const Fault&) {
    return {};
  }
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
