#pragma once

#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/clock.hpp"
#include "tandem/project_path.hpp"
#include "tandem/secret.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {

/// What the database records about one value of a Secret.
struct StoredSecret {
  /// The text that stands for the value in documents.
  std::string reference{};
  /// The project is empty for a per-space collection, and the space too for a global one.
  ProjectId project{};
  /// When the value was set.
  TimePoint created{};
  /// The id of the key that it is encrypted with. Empty once it has been erased.
  std::string key_id{};
  /// When the value was erased, if it has been.
  std::optional<TimePoint> erased{};
};

/// The encrypted values of a store's Secret members. The calls are no part of the caller's unit of
/// work, and those that use the database throw UsageError if it has format 1. Cheap to copy and
/// safe to share between threads.
class Secrets {
 public:
  /// For Tandem's own use; get one from Storage::secrets().
  explicit Secrets(std::shared_ptr<detail::Runtime> runtime) : runtime_(std::move(runtime)) {}

  /// Returns a new random key for StorageOptions::secret_keys.
  [[nodiscard]] static std::string generate_key();
  /// The ids of StorageOptions::secret_keys, in order. An id tells nothing about its key.
  [[nodiscard]] std::vector<std::string> key_ids() const;

  /// Returns what Secret::reveal() does for each secret, in one round trip to the database.
  template <std::ranges::input_range Range>
    requires std::convertible_to<std::ranges::range_reference_t<Range>, const Secret&>
  [[nodiscard]] std::vector<std::string> reveal(Range&& secrets) const {
    std::vector<Secret> all;
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): the range may have no size.
    for (const Secret& each : secrets) all.push_back(each);
    return reveal_all(all);
  }

  /// Lists the values, erased ones included, by project and then oldest first. `owner` names a
  /// project, or only a space, or is empty for the whole store. It needs no key.
  [[nodiscard]] std::vector<StoredSecret> list(const ProjectId& owner = {}) const;
  /// Destroys a value for good, on every branch, tag and old version. Revealing it is then a
  /// NotFound. It needs no key, and may be repeated. Throws NotFound for an unknown reference.
  void erase(std::string_view reference) const;
  /// Encrypts the values that are under other keys anew with the first key, and returns how many
  /// remain under other keys. Those are values that this node cannot decrypt, or that another node
  /// has just written. It commits in batches, beside writers, and may be stopped and run again.
  std::size_t rekey(const UnitOptions& options = {}) const;  // NOLINT(modernize-use-nodiscard)

 private:
  [[nodiscard]] std::vector<std::string> reveal_all(std::span<const Secret> secrets) const;

  std::shared_ptr<detail::Runtime> runtime_;
};

}  // namespace tandem
