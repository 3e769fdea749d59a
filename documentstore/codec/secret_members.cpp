#include "documentstore/codec/secret_members.hpp"

#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/encode.hpp"
#include "documentstore/codec/fault.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

class SecretFinder {
 public:
  std::vector<SecretMember> found;

  void value(const Type& type, const void* object) {
    if (is_secret(type)) {
      auto* secret = static_cast<Secret*>(const_cast<void*>(object));
      if (secret->has_value()) found.push_back({secret, place_});
    } else if (has_members(type)) {
      members(type, object);
    } else if (type.kind == Kind::variant) {
      const auto index = type.alternatives->index(object);
      if (index == Alternatives::none) return;
      const auto& [tag, held] = type.alternatives->listed[index];
      inside(tag, *held, type.alternatives->get(object));
    } else if (type.container != nullptr && !is_other_scalar(*type.element)) {
      const Elements elements(type, object);
      for (std::size_t i = 0; i < elements.size(); ++i) {
        inside(type.key != nullptr ? text_if_any(*type.key, elements[i].key) : "", *type.element,
               elements[i].value);
      }
    }
  }

 private:
  static bool is_other_scalar(const Type& type) { return is_scalar(type) && !is_secret(type); }

  void members(const Type& type, const void* object) {
    if (++depth_ > limits::nesting) {
      throw Fault(concat("is nested deeper than the limit of ", limits::nesting, " levels"));
    }
    const auto& all = type.field_table(type).members;
    std::string identity;
    for (const auto& member : all) {
      if (member.identifies && !is_secret(*member.type))
        identity += text_if_any(*member.type, member.in(object));
    }
    for (const auto& member : all) {
      if (!is_other_scalar(*member.type))
        inside(identity + member.key, *member.type, member.in(object));
    }
    --depth_;
  }

  void inside(std::string_view step, const Type& type, const void* object) {
    const std::size_t outer = place_.size();
    place_.append(step) += '\0';
    value(type, object);
    place_.resize(outer);
  }

  std::string place_;
  std::size_t depth_ = 0;
};

}  // namespace

std::vector<SecretMember> secrets_in(const Type& type, const void* object) {
  SecretFinder finder;
  finder.value(type, object);
  return std::move(finder.found);
}

}  // namespace tandem::detail
