#pragma once

#include <cstddef>
#include <deque>
#include <nlohmann/json.hpp>
#include <vector>

#include "documentstore/types/value.hpp"

namespace tandem::detail {

/// Types made from the `structs` of a description. Immutable once constructed.
class RuntimeTypes {
 public:
  explicit RuntimeTypes(const nlohmann::json& structs);
  RuntimeTypes(const RuntimeTypes&) = delete;
  RuntimeTypes& operator=(const RuntimeTypes&) = delete;
  ~RuntimeTypes();

  [[nodiscard]] const Type& document() const { return types_.front(); }

 private:
  struct Made : Type {
    FieldTable own{};
    RuntimeTypes* owner = nullptr;
    /// Of a struct, while it is being made.
    const nlohmann::json* fields = nullptr;
    Value prototype{};
  };

  const Type& make(const nlohmann::json& shape);
  void lay_out(Made& type);
  void make_defaults(Made& type);
  static Made& made(const Type& type);
  static void struct_life(Life step, const Type& type, void* self, void* from);

  /// The structs first, by their numbers.
  std::deque<Made> types_;
  std::vector<Made*> finished_;
};

}  // namespace tandem::detail
