#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <variant>
#include <vector>

#include "tandem/detail/kinds.hpp"

// The functions behind the Container and Alternatives tables of type.hpp, for each C++ type that
// holds other values: containers, optionals, smart pointers and variants.
namespace tandem::detail {

/// Calls default constructors. TANDEM_FRIEND befriends it, so a constructor may be private.
struct Maker {
  template <class T>
  static consteval bool can_make() {
    return requires(void* memory) { ::new (memory) T(); };
  }
  template <class T>
  static T make() {
    return T();
  }
  template <class T>
  static void make_at(void* memory) {
    ::new (memory) T();
  }
  template <class T>
  static std::unique_ptr<T> make_owned() {
    return std::unique_ptr<T>(new T());
  }
};

/// The operations on a std::optional, list, set or map.
template <class C>
struct ContainerOf {
  using Item = typename C::value_type;
  static constexpr bool is_optional = is_a<C, std::optional>;
  static constexpr bool is_contiguous =
      is_optional || is_std_array<C> || (is_a<C, std::vector> && !std::same_as<Item, bool>);
  static constexpr bool fills_in_place =
      is_std_array<C> || (is_contiguous && std::is_default_constructible_v<Item>);

  static const C& as(const void* self) { return *static_cast<const C*>(self); }

  static std::size_t size(const void* self) {
    if constexpr (is_optional) {
      return as(self) ? 1 : 0;
    } else {
      return as(self).size();
    }
  }
  static void* reset(const Type& /*type*/, void* self, [[maybe_unused]] std::size_t count) {
    [[maybe_unused]] auto& container = *static_cast<C*>(self);
    if constexpr (is_optional) {
      container.reset();
      if constexpr (fills_in_place) {
        if (count != 0) container.emplace();
      }
    } else if constexpr (!fills_in_place) {
      container.clear();
    } else if constexpr (!is_std_array<C>) {
      container = C(count);
    }
    if constexpr (fills_in_place) return const_cast<void*>(data(self));
    return nullptr;
  }
  static const void* data(const void* self) {
    if constexpr (is_optional) {
      return as(self) ? std::addressof(*as(self)) : nullptr;
    } else {
      return as(self).data();
    }
  }
  static void list(const void* self, Element* out) {
    static constexpr bool yes = true;
    static constexpr bool no = false;
    for (const auto& item : as(self)) {
      if constexpr (AnyMap<C>) {
        *out++ = {std::addressof(item.first), std::addressof(item.second)};
      } else if constexpr (std::same_as<Item, bool>) {
        *out++ = {nullptr, item ? &yes : &no};
      } else {
        *out++ = {nullptr, std::addressof(item)};
      }
    }
  }
  static void add(const Type& /*type*/, void* self, [[maybe_unused]] void* key, void* element) {
    auto& container = *static_cast<C*>(self);
    if constexpr (AnyMap<C>) {
      container.emplace(std::move(*static_cast<typename C::key_type*>(key)),
                        std::move(*static_cast<typename C::mapped_type*>(element)));
    } else if constexpr (AnySet<C>) {
      container.insert(container.end(), std::move(*static_cast<Item*>(element)));
    } else if constexpr (is_optional) {
      container.emplace(std::move(*static_cast<Item*>(element)));
    } else {
      container.push_back(std::move(*static_cast<Item*>(element)));
    }
  }
  static consteval Container table() {
    Container out{size, reset};
    if constexpr (is_contiguous) {
      out.data = data;
    } else {
      out.list = list;
    }
    if constexpr (!fills_in_place) out.add = add;
    out.is_unordered = requires { typename C::hasher; };
    // A set of pointers is in the order of their addresses.
    if constexpr (AnySet<C> && SmartPointer<Item>)
      out.is_unordered = kind_of<Item>() != Kind::opaque;
    return out;
  }
};

/// The operations on a std::variant, or on a pointer to a base class, whose listed types are
/// `Types`.
template <class Holder, class... Types>
struct AlternativesOf {
  static constexpr bool is_variant = AnyVariant<Holder>;

  static const Holder& as(const void* self) { return *static_cast<const Holder*>(self); }

  template <class T>
  static bool holds(const Holder& holder) {
    if constexpr (is_variant) {
      return std::holds_alternative<T>(holder);
    } else {
      const auto* object = std::to_address(holder);
      return object != nullptr && typeid(*object) == typeid(T);
    }
  }
  static std::size_t index(const void* self) {
    std::size_t position = 0;
    const bool found = ((holds<Types>(as(self)) || (++position, false)) || ...);
    return found ? position : Alternatives::none;
  }
  static const void* get(const void* self) {
    if constexpr (is_variant) {
      const void* found = nullptr;
      static_cast<void>((((found = std::get_if<Types>(&as(self))) != nullptr) || ...));
      return found;
    } else {
      return dynamic_cast<const void*>(std::to_address(as(self)));
    }
  }
  template <class T>
  static void emplace_one([[maybe_unused]] Holder& holder) {
    if constexpr (!Maker::can_make<T>() || std::is_pointer_v<Holder>) {
      return;
    } else if constexpr (!is_variant) {
      holder = Maker::make_owned<T>();
    } else if constexpr (std::is_default_constructible_v<T>) {
      holder.template emplace<T>();
    } else {
      holder.template emplace<T>(Maker::make<T>());
    }
  }
  static void emplace(const Type& /*type*/, void* self, std::size_t index) {
    constexpr std::array makers{emplace_one<Types>...};
    makers[index](*static_cast<Holder*>(self));
  }
};

/// The operations on a smart pointer, as an optional. If it points to a class with TANDEM_SUBTYPES,
/// its element is the pointer itself, seen as a variant.
template <class P>
struct PointerOf {
  using Item = Pointee<P>;

  static const P& as(const void* self) { return *static_cast<const P*>(self); }

  static std::size_t size(const void* self) { return as(self) ? 1 : 0; }
  static void* reset(const Type& /*type*/, void* self, [[maybe_unused]] std::size_t count) {
    static_cast<P*>(self)->reset();
    if constexpr (!ListedBase<Item> && Maker::can_make<Item>()) {
      if (count != 0) *static_cast<P*>(self) = Maker::make_owned<Item>();
    }
    return ListedBase<Item> ? self : const_cast<void*>(data(self));
  }
  static const void* data(const void* self) {
    if constexpr (ListedBase<Item>) return as(self) ? self : nullptr;
    return as(self).get();
  }
  static void add(const Type& /*type*/, void* self, void* /*key*/, void* element) {
    *static_cast<P*>(self) = std::make_unique<Item>(std::move(*static_cast<Item*>(element)));
  }
  static const std::type_info* unlisted_subtype(const void* self) {
    const auto* object = as(self).get();
    if (object == nullptr) return nullptr;
    const auto& actual = typeid(*object);
    if constexpr (ListedBase<Item>) {
      return [&]<class... Types>(const TagList<Types...>& /*list*/) {
        return ((actual == typeid(Types)) || ...) ? nullptr : &actual;
      }(tandem_subtypes(Tag<Item>{}));
    } else {
      return actual == typeid(Item) ? nullptr : &actual;
    }
  }
  static consteval Container table() {
    Container out{size, reset, data};
    if constexpr (HasConverter<Item> && !Maker::can_make<Item>()) out.add = add;
    if constexpr (std::is_polymorphic_v<Item>) out.unlisted_subtype = unlisted_subtype;
    return out;
  }
};

template <class C>
inline constexpr Container container_of = ContainerOf<C>::table();
template <SmartPointer P>
inline constexpr Container container_of<P> = PointerOf<P>::table();

}  // namespace tandem::detail
