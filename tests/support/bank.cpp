#include "tests/support/bank.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <sstream>

#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

Schema bank_schema() {
  Schema schema;
  schema.add<Account>("accounts").version_controlled();
  schema.add<Card>("cards").version_controlled();
  schema.add<Payment>("payments").global();
  return schema;
}

}  // namespace

Payment payment_across(std::string id, const std::vector<std::string>& projects) {
  Payment payment{std::move(id)};
  for (const auto& project : projects) payment.legs.push_back({project, "a", 1});
  payment.legs.front().amount -= static_cast<int>(projects.size());
  return payment;
}

Balances after(Balances balances, const Payment& payment) {
  for (const auto& leg : payment.legs) balances.at(leg.project + "/" + leg.account) += leg.amount;
  return balances;
}

Bank::Bank(StorageOptions options)
    : storage(bank_schema(), std::move(options)),
      executor(storage.executor()),
      accounts(storage.store<Account>()),
      payments(storage.store<Payment>()),
      cards(storage.store<Card>()) {}

void Bank::create(const std::string& project, const std::string& repository) const {
  ProjectSettings settings{.repository = repository, .folder = repository.empty() ? "" : project};
  if (project == "right" || project == "two") settings.format = FileFormat::yaml;
  storage.projects().create({"bank", project}, settings);
}

ScopeGuard Bank::in(const std::string& project) const {
  return storage.scope().push({"bank", project});
}

Tracked<Account> Bank::account(const std::string& project, const std::string& id) const {
  const auto pushed = in(project);
  return accounts.get(id);
}

void Bank::pay(const Payment& payment, const UnitOptions& options) const {
  executor.run(
      [&] {
        for (const auto& leg : payment.legs) {
          account(leg.project, leg.account)->balance += leg.amount;
        }
        payments.add(payment);
        if (storage.secrets().key_ids().empty()) return;
        for (const auto& leg : {payment.legs.front(), payment.legs.back()}) {
          const auto pushed = in(leg.project);
          cards.put({"card", Secret(std::string(marked_pin) + payment.id)});
        }
      },
      options);
}

void Bank::open_accounts(const std::string& id, const std::string& project,
                         const std::vector<std::string>& names) const {
  const auto pushed = in(project);
  executor.run([&] {
    const auto payment = payments.add({id});
    for (const auto& name : names) {
      accounts.add({name, opening_balance, name});
      payment->legs.push_back({project, name, opening_balance});
    }
  });
}

void Bank::change_branch(const std::string& id, const std::string& project,
                         const std::string& from) const {
  const auto pushed = in(project);
  executor.run([&] {
    if (id.starts_with('+')) storage.branches().create(id.substr(1), from);
    if (id.starts_with('-')) storage.branches().remove(id.substr(1));
    payments.add({id});
  });
}

int Bank::balance(const std::string& project, const std::string& id) const {
  return executor.run([&] { return account(project, id)->balance; });
}

Balances Bank::balances(const std::vector<std::string>& projects) const {
  return executor.run([&] {
    Balances found;
    for (const auto& project : projects) {
      const auto pushed = in(project);
      for (const auto& each : accounts.query()) found[project + "/" + each->id] = each->balance;
    }
    return found;
  });
}

BankWorld::BankWorld(Sql sql, std::vector<std::string> projects)
    : world_({sql}), projects_(std::move(projects)) {
  projects_.erase(std::ranges::unique(projects_).begin(), projects_.end());
  const Bank bank(options());
  for (const auto& project : projects_) {
    bank.create(project, project == "rows"  ? ""
                         : project == "far" ? server().create(project)
                                            : repository(project).string());
  }
  bank.executor.run([&] {
    for (const auto& project : projects_) {
      const auto pushed = bank.in(project);
      for (const auto* id : {"a", "b"}) bank.accounts.add({id, opening_balance});
    }
  });
}

std::filesystem::path BankWorld::repository(const std::string& project) {
  if (project == "far") return server().path(project);
  return folder() / (project == "left" || project == "right" ? "shared.git" : project + ".git");
}

std::vector<std::filesystem::path> BankWorld::repositories() {
  std::set<std::filesystem::path> all;
  for (const auto& project : projects_) {
    if (project != "rows") all.insert(repository(project));
  }
  return {all.begin(), all.end()};
}

Balances BankWorld::balances_in_git() {
  Balances found;
  for (const auto& path : repositories()) {
    // Each line of the output looks like `main:one/accounts/a.json: "balance": 100,`, or its YAML.
    std::istringstream lines(git(path, {"grep", "balance", "main"}));
    for (std::string line; std::getline(lines, line);) {
      const auto start = line.find(':') + 1;
      const std::filesystem::path file = line.substr(start, line.find(':', start) - start);
      found[*file.begin() / file.stem()] = std::stoi(line.substr(line.rfind(':') + 1));
    }
  }
  return found;
}

void BankWorld::expect_git_agrees_with(const Bank& bank) {
  for (const auto& branch : bank.storage.status()) {
    EXPECT_FALSE(branch.claimed) << branch.repository;
    const auto path = branch.repository.starts_with("http")
                          ? repository("far")
                          : std::filesystem::path(branch.repository);
    EXPECT_EQ(git_line(path, {"rev-parse", branch.branch}), branch.head) << branch.repository;
  }
  auto in_git = projects_;
  std::erase(in_git, "rows");
  EXPECT_EQ(balances_in_git(), bank.balances(in_git));
}

int BankWorld::reverts() {
  int count = 0;
  for (const auto& path : repositories()) {
    count += std::stoi(git(path, {"rev-list", "--count", "--grep=^Tandem-Revert: ", "main"}));
  }
  return count;
}

bool soaking() {
  const char* value = std::getenv("TANDEM_SOAK");  // NOLINT(concurrency-mt-unsafe)
  return value != nullptr && std::string_view(value) == "1";
}

}  // namespace tandem::test
