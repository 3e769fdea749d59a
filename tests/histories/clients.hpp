#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <random>
#include <thread>

#include "tests/histories/lists.hpp"
#include "tests/support/process.hpp"

namespace tandem::test {

/// Keeps several `list_node` processes busy with random units, starts another for each that dies,
/// and records what happens. Thread-safe.
class Clients {
 public:
  static constexpr std::size_t nodes = 3;

  /// The nodes keep their caches in `folder`; two of them share one.
  Clients(const std::string& database, const std::filesystem::path& folder, Isolation isolation,
          unsigned seed);
  ~Clients();

  void signal(std::size_t node, int number);
  /// Makes some node die between moving a ref and committing the database.
  void doom_a_node() { is_next_fatal_ = true; }
  /// How many units have committed.
  [[nodiscard]] int committed() const { return committed_; }
  /// The key of a list in Git that a recent unit has committed to, and that has no secret.
  [[nodiscard]] std::optional<int> recent_file();
  /// Records an append by someone else, who is given the value and says whether the append is sure
  /// to take effect.
  void append_by_hand(int key, const std::function<bool(int value)>& append);
  /// Lets the running units end, and returns all the units.
  [[nodiscard]] std::vector<RecordedUnit> finish();

 private:
  void drive(std::size_t node, const std::vector<std::string>& command);
  void keep_busy(Process& process);
  ListPlan begin_unit();
  void end_unit(ListReport report);

  Isolation isolation_;
  std::mutex mutex_;
  std::mt19937 random_;
  std::vector<RecordedUnit> units_;
  std::int64_t ticks_ = 0;
  int values_ = 0;
  std::optional<int> recent_file_;
  std::atomic<int> committed_ = 0;
  std::atomic<bool> is_next_fatal_ = false;
  std::atomic<bool> is_ending_ = false;
  std::array<std::optional<Process>, nodes> processes_;
  std::vector<std::jthread> drivers_;
};

}  // namespace tandem::test
