#include "tests/power/workload.hpp"

#include <gtest/gtest.h>

#include <iostream>
#include <set>

#include "support/strings.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

using detail::concat;

constexpr std::array every_way{Survivors::none, Survivors::names, Survivors::removals,
                               Survivors::random};

void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

std::filesystem::path path_of(std::string_view repository) {
  return repository.substr(repository.starts_with("file://") ? 7 : 0);
}

/// Every file and folder under `root`, with the content of the files that are not mapped.
std::map<std::string, std::string> listing_of(const std::filesystem::path& root) {
  std::map<std::string, std::string> listing;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(root)) {
    const std::string path = entry.path();
    const bool is_mapped = path.ends_with("-shm") || path.ends_with("-locks");
    listing[path] = entry.is_regular_file() && !is_mapped ? read_file(path) : "";
  }
  return listing;
}

}  // namespace

void Workload::open_bank() {
  const Bank bank(options);
  for (const auto& [project, repository] : projects) {
    bank.create(project, repository);
    bank.open_accounts("open-" + project, project, {"a", "b", "c"});
    created_[project] = acknowledged_["open-" + project] = 0;
  }
}

Disk& Workload::disk() { return disk_ ? *disk_ : disk_.emplace(folder.path()); }

Teller& Workload::teller(int number) {
  auto& found = tellers_.try_emplace(number, options, disk().recording()).first->second;
  found.open();
  return found;
}

void Workload::tell(const std::string& command, const std::vector<std::string>& payments,
                    int node) {
  const auto answer = teller(node).tell(command).answer;
  require(answer == "ok" || answer == "paid a b c", concat(command, ": ", answer));
  answers_.push_back(disk().now());
  for (const auto& id : payments) acknowledged_[id] = answers_.back();
  if (const auto words = detail::split(command, ' '); words.front() == "create")
    created_[std::string(words[1])] = answers_.back();
}

void Workload::die_in(const std::string& command, const Fault& fault, int node) {
  require(teller(node).tell(command, {fault}).answer.empty(), "the node outlived " + command);
}

void Workload::finish() {
  if (tellers_.empty()) return;
  for (auto& [number, each] : tellers_) {
    each.process().close_input();
    require(each.process().wait() == 0, "a node failed");
  }
  tellers_.clear();
  answers_.push_back(disk().now());
  const auto real = listing_of(folder.path());
  disk().cut(disk().now(), Survivors::all);
  require(listing_of(folder.path()) == real, "the recording lacks a change");
}

void Workload::check_repositories() const {
  std::set<std::filesystem::path> paths;
  for (const auto& [project, repository] : projects) paths.insert(path_of(repository));
  for (const auto& path : paths) {
    if (!exists(path)) continue;
    const auto result = try_git(path, {"--git-dir=.", "fsck", "--strict", "--no-dangling"});
    require(result.status == 0, concat("git fsck: ", result.out, result.err));
  }
}

void Workload::check_documents(const Bank& bank, std::size_t moment) const {
  std::vector<std::string> present;
  for (const auto& [project, repository] : projects) {
    if (bank.storage.projects().find({"bank", project})) {
      present.push_back(project);
    } else {
      require(created_.at(project) > moment, concat("the project ", project, " is lost"));
    }
  }
  std::set<std::string> recorded;
  auto expected = pushed;
  for (const auto& payment :
       bank.executor.run([&] { return bank.payments.query() | to_vector(); })) {
    recorded.insert(payment->id);
    for (const auto& leg : payment->legs) expected[leg.project + '/' + leg.account] += leg.amount;
  }
  for (const auto& [id, since] : acknowledged_)
    require(since > moment || recorded.contains(id), concat("the payment ", id, " is lost"));
  require(bank.balances(present) == expected, "the balances differ from the payments");

  std::set<std::string> branches;
  for (const auto& id : recorded) {
    if (id.starts_with('+') && !recorded.contains('-' + id.substr(1)))
      branches.insert(id.substr(1));
  }
  std::set<std::string> found;
  for (const auto& project : present) {
    const auto scope = bank.in(project);
    bank.executor.run([&] {
      for (const auto& card : bank.cards.query()) {
        require(recorded.contains(card->pin.reveal().substr(marked_pin.size())),
                "a card has the pin of no payment");
      }
    });
    if (projects.at(project).empty()) continue;
    for (const auto& branch : bank.storage.branches().list()) found.insert(branch.name);
  }
  found.erase("main");
  require(found == branches, "the branches differ from the units that made and removed them");
}

void Workload::check_next_write(const Bank& bank) const {
  for (const auto& [project, repository] : projects) bank.create(project, repository);
  bank.executor.run([&] {
    for (const auto& [project, repository] : projects)
      bank.open_accounts("next-" + project, project, {"next"});
  });
  for (const auto& branch : bank.storage.status()) {
    const auto tip =
        try_git(path_of(branch.repository), {"rev-parse", "-q", "--verify", branch.branch});
    require(!branch.claimed && tip.out.substr(0, 40) == branch.head,
            concat("Git has ", branch.branch, " at ", tip.out, ", and the database at ",
                   branch.head, branch.claimed ? " with a claim" : ""));
  }
}

std::string Workload::fault_after_cut(std::size_t moment, Survivors survivors, unsigned seed) try {
  disk().cut(moment, survivors, seed);
  for (const auto& [project, repository] : projects) {
    // A server outlives its client, and removes the locks of a push that breaks off.
    if (!repository.starts_with("file://")) continue;
    for (const auto* lock : {"HEAD.lock", "refs/heads/main.lock"})
      remove(path_of(repository) / lock);
  }
  check_repositories();
  const Bank bank(options);
  check_documents(bank, moment);
  if (also_check) also_check(bank, moment);
  check_next_write(bank);
  return {};
} catch (const std::exception& error) {
  return error.what();
}

void Workload::expect_to_survive(std::size_t moment, Survivors survivors) {
  if (::testing::Test::HasFailure()) return;
  const auto seed = ++cuts_;
  EXPECT_EQ(fault_after_cut(moment, survivors, seed), "")
      << "at the moment " << moment << ", in the way " << static_cast<int>(survivors)
      << ", with the seed " << seed;
}

void Workload::cut_after_commands() {
  finish();
  for (const auto moment : answers_) {
    for (const auto survivors : every_way) expect_to_survive(moment, survivors);
  }
  std::cout << cuts_ << " power cuts\n";
}

void Workload::cut_throughout() {
  finish();
  for (const auto moment : disk().syncs()) {
    // Outside a soak, the ways take turns.
    for (std::size_t i = 0; i < (soaking() ? every_way.size() : 1); ++i)
      expect_to_survive(moment, every_way.at(cuts_ % every_way.size()));
  }
  std::mt19937 random(cuts_);
  for (int i = 0; i < (soaking() ? 150 : 6); ++i)
    expect_to_survive(random() % (disk().now() + 1), Survivors::random);
  cut_after_commands();
}

}  // namespace tandem::test
