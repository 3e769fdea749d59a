#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/crashes/teller.hpp"
#include "tests/power/disk.hpp"

namespace tandem::test {

/// A bank on SQLite whose every write to the disk is recorded. A test first gives it work, and then
/// cuts the power at many moments of that work.
class Workload {
 public:
  TempDir folder;
  /// Where each project is: a path, a `file://` URL, or for the database nothing.
  std::map<std::string, std::string> projects;
  StorageOptions options{.database = "sqlite:" + (folder / "app.db").string(),
                         .cache = folder / "cache",
                         .upkeep = Upkeep::manual,
                         .secret_keys = {std::string(64, '7')}};
  /// Throws if something more is wrong after a cut at the given moment.
  std::function<void(const Bank&, std::size_t moment)> also_check;
  /// Balances that no payment accounts for, since a person pushed them.
  Balances pushed;

  /// Creates the projects, each with the accounts a, b and c, before the recording starts.
  void open_bank();
  /// Starts the recording, if need be.
  [[nodiscard]] Disk& disk();
  /// One of several recorded nodes, which is started on first use.
  [[nodiscard]] Teller& teller(int number = 0);
  /// Has a node do one of the program `teller`'s commands, which must succeed. The payments are
  /// those that it acknowledges by succeeding.
  void tell(const std::string& command, const std::vector<std::string>& payments = {},
            int node = 0);
  /// Has a node die in the command, at that fault.
  void die_in(const std::string& command, const Fault& fault, int node = 0);
  /// Ends the nodes as they would be shut down, and checks that the recording missed nothing.
  void finish();

  /// Cuts the power just after each command, in every way.
  void cut_after_commands();
  /// Also cuts it at every sync, and at random moments.
  void cut_throughout();
  /// Cuts the power, starts a node, and returns what is wrong; nothing if all is well.
  [[nodiscard]] std::string fault_after_cut(std::size_t moment, Survivors survivors,
                                            unsigned seed = 0);

 private:
  void expect_to_survive(std::size_t moment, Survivors survivors);
  void check_repositories() const;
  void check_documents(const Bank& bank, std::size_t moment) const;
  void check_next_write(const Bank& bank) const;

  std::optional<Disk> disk_;
  std::map<int, Teller> tellers_;
  /// The moments at which commands returned, and from which each payment or project must exist.
  std::vector<std::size_t> answers_;
  std::map<std::string, std::size_t> acknowledged_;
  std::map<std::string, std::size_t> created_;
  unsigned cuts_ = 0;
};

}  // namespace tandem::test
