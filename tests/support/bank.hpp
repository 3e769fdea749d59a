#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "tests/support/world.hpp"

// Accounts in Git and in the database, and payments between them: a lost or repeated write shows
// in the sums.
namespace tandem::test {

struct Account {
  std::string id;
  int balance = 0;
  std::string owner{};
};
TANDEM_FIELDS(Account, id, balance, owner)

struct Leg {
  std::string project;
  std::string account;
  int amount = 0;
};
TANDEM_FIELDS(Leg, project, account, amount)

/// A payment is stored in the database, as the record of what the balances should be.
struct Payment {
  std::string id;
  std::vector<Leg> legs{};
};
TANDEM_FIELDS(Payment, id, legs)

/// A bank that has a secret key gives the first and the last project of each payment a card, whose
/// pin is `marked_pin` followed by the payment's id.
struct Card {
  std::string id;
  Secret pin{};
};
TANDEM_FIELDS(Card, id, pin)
inline constexpr std::string_view marked_pin = "a-marked-secret-pin-";

/// Balances, keyed by `project/account`.
using Balances = std::map<std::string, int>;
inline constexpr int opening_balance = 100;

/// A payment from the account "a" of the first project, which gives 1 to the account "a" of each
/// other project.
[[nodiscard]] Payment payment_across(std::string id, const std::vector<std::string>& projects);
[[nodiscard]] Balances after(Balances balances, const Payment& payment);

/// One node of the bank application.
struct Bank {
  explicit Bank(StorageOptions options);

  /// Creates a project in a folder of its name, or with no repository in the database. `right` and
  /// `two` have YAML files, and the others JSON.
  void create(const std::string& project, const std::string& repository) const;
  ScopeGuard in(const std::string& project) const;
  /// Gets an account in the current unit of work.
  [[nodiscard]] Tracked<Account> account(const std::string& project,
                                         const std::string& id = "a") const;
  /// Each of the calls below runs as a unit of work, or joins the current one.
  void pay(const Payment& payment, const UnitOptions& options = {}) const;
  /// Adds accounts, and the payment `id` of their opening balances.
  void open_accounts(const std::string& id, const std::string& project,
                     const std::vector<std::string>& names) const;
  /// Creates the branch NAME if `id` is +NAME, or removes it if `id` is -NAME. Adds an empty
  /// payment as the record.
  void change_branch(const std::string& id, const std::string& project,
                     const std::string& from = {}) const;
  [[nodiscard]] int balance(const std::string& project, const std::string& id = "a") const;
  [[nodiscard]] Balances balances(const std::vector<std::string>& projects) const;

  Storage storage;
  UnitOfWorkExecutor executor;
  DocumentStore<Account> accounts;
  DocumentStore<Payment> payments;
  DocumentStore<Card> cards;
};

/// A World whose projects each have the accounts "a" and "b". A project's name says where it is:
/// `rows` in the database, `left` and `right` in one monorepository, `far` on a remote, and any
/// other in a local repository of its own.
class BankWorld {
 public:
  BankWorld(Sql sql, std::vector<std::string> projects);

  [[nodiscard]] const std::vector<std::string>& projects() const { return projects_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return world_.folder(); }
  [[nodiscard]] StorageOptions options() { return world_.options(); }
  [[nodiscard]] GitServer& server() { return world_.server(); }
  [[nodiscard]] std::filesystem::path repository(const std::string& project);
  /// The projects' repositories, without duplicates.
  [[nodiscard]] std::vector<std::filesystem::path> repositories();

  /// The balances that the `git` program finds on `main`, for the projects that are in Git.
  [[nodiscard]] Balances balances_in_git();
  /// Fails the test unless no claim is open, and each `main` is at the head and has the balances
  /// that the node reads.
  void expect_git_agrees_with(const Bank& bank);
  /// How many revert commits there are on the `main` branches of all the repositories.
  [[nodiscard]] int reverts();

 private:
  World world_;
  std::vector<std::string> projects_;
};

/// Whether TANDEM_SOAK is set, which asks for the long versions of the tests.
[[nodiscard]] bool soaking();

}  // namespace tandem::test
