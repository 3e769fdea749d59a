#include "unitofwork/coordination/branch_rows.hpp"

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "query/plan.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view select_branch =
    "SELECT head, version, claim, abandoned FROM tandem_branches "
    "WHERE repository = $1 AND branch = $2";

Oid stored_oid(std::string_view hex) {
  const auto id = hex.empty() ? Oid{} : Oid::parse(hex);
  if (!id) throw Unavailable(concat("the table tandem_branches is damaged at ", quote(hex)));
  return *id;
}

constexpr std::string_view refused_word = "refused";

/// Parses a column of claims, one to a line: `id,parent,commit,origin,harmless_since,refused`.
/// Release 0.1 reads and writes only the first three fields.
std::vector<Claim> parse_claims(std::string_view text) {
  std::vector<Claim> claims;
  if (text.empty()) return claims;
  for (const auto line : split(text, '\n')) {
    auto parts = split(line, ',');
    if (parts.size() < 3) parts.resize(3, "missing");
    parts.resize(6);
    Claim claim{std::string(parts[0]), stored_oid(parts[1]), stored_oid(parts[2]),
                std::string(parts[3])};
    std::int64_t since = 0;
    if (std::from_chars(parts[4].begin(), parts[4].end(), since).ec == std::errc()) {
      claim.harmless_since = TimePoint(std::chrono::nanoseconds(since));
    }
    claim.refused = parts[5] == refused_word;
    claims.push_back(std::move(claim));
  }
  return claims;
}

std::string claim_text(const Claim& claim) {
  const auto& since = claim.harmless_since;
  return concat(claim.id, ',', hex_or_empty(claim.parent), ',', hex_or_empty(claim.commit), ',',
                claim.origin, ',', since ? std::to_string(since->time_since_epoch().count()) : "",
                ',', claim.refused ? refused_word : "");
}

BranchRow branch_row_at(const Rows& rows) {
  BranchRow row{stored_oid(rows.text(0)), rows.integer(1), {}, parse_claims(rows.text(3))};
  for (auto& claim : parse_claims(rows.text(2))) row.claim = std::move(claim);
  return row;
}

std::vector<Repair> select_repairs(Connection& connection, std::string_view rest,
                                   const Parameter& parameter) {
  const auto rows = connection.query(
      concat("SELECT time, repository, branch, abandoned, revert, kept FROM tandem_repairs ", rest),
      {parameter});
  std::vector<Repair> repairs;
  while (rows->next()) {
    const auto text = [&](int column) { return std::string(rows->text(column)); };
    auto& repair = repairs.emplace_back(Repair{
        TimePoint(std::chrono::nanoseconds(rows->integer(0))), text(1), text(2), text(3), text(4)});
    for (const auto& edit : nlohmann::json::parse(rows->text(5))) {
      repair.kept.push_back({edit.at(0), edit.at(1)});
    }
  }
  return repairs;
}

}  // namespace

bool BranchRow::is_unfinished() const {
  return claim ||
         std::ranges::any_of(abandoned, [&](const Claim& each) { return could_land(each); });
}

bool BranchRow::has_inherited_claim(std::string_view identity) const {
  const auto inherited = [&](const Claim& each) {
    return !each.origin.empty() && each.origin != identity;
  };
  return (claim && inherited(*claim)) || std::ranges::any_of(abandoned, inherited);
}

bool BranchRow::age_claims(TimePoint now) {
  bool changed = false;
  for (auto& each : abandoned) {
    // A deleted branch may be created again at the claim's parent, so that is not yet harmless.
    const bool harmless = each.refused || (head && head != each.parent);
    if (harmless == each.harmless_since.has_value()) continue;
    each.harmless_since = harmless ? std::optional(now) : std::nullopt;
    changed = true;
  }
  const auto expired = [&](const Claim& each) {
    return each.harmless_since && now - *each.harmless_since > claim_retention;
  };
  return std::erase_if(abandoned, expired) != 0 || changed;
}

BranchRow read_branch(Connection& connection, const BranchId& branch) {
  const auto rows = connection.query(select_branch, {branch.repository, branch.name});
  return rows->next() ? branch_row_at(*rows) : BranchRow{};
}

void prefetch_branch(Connection& connection, const BranchId& branch) {
  connection.prefetch(select_branch,
                      std::array<std::string_view, 2>{branch.repository, branch.name});
}

void write_branch(Connection& connection, const BranchId& branch, BranchRow& row) {
  std::vector<std::string> lines;
  lines.reserve(row.abandoned.size());
  for (const auto& claim : row.abandoned) lines.push_back(claim_text(claim));
  const auto head = hex_or_empty(row.head);
  const auto claim = row.claim ? claim_text(*row.claim) : "";
  const auto abandoned = join(lines, "\n");
  connection.execute(row.version == 0
                         ? "INSERT INTO tandem_branches VALUES ($1, $2, $3, $4, $5, $6)"
                         : "UPDATE tandem_branches SET head = $3, version = $4, claim = $5, "
                           "abandoned = $6 WHERE repository = $1 AND branch = $2",
                     {branch.repository, branch.name, head, row.version + 1, claim, abandoned});
  ++row.version;
}

std::vector<std::pair<BranchId, BranchRow>> known_branches(Connection& connection) {
  const auto rows = connection.query(
      "SELECT head, version, claim, abandoned, repository, branch, CASE WHEN repository IN "
      "(SELECT repository FROM tandem_projects) THEN 1 ELSE 0 END FROM tandem_branches "
      "ORDER BY repository, branch");
  std::vector<std::pair<BranchId, BranchRow>> all;
  while (rows->next()) {
    auto row = branch_row_at(*rows);
    if (rows->integer(6) == 0 && !row.is_unfinished()) continue;
    all.emplace_back(BranchId{std::string(rows->text(4)), std::string(rows->text(5))},
                     std::move(row));
  }
  return all;
}

std::vector<std::pair<BranchId, BranchRow>> branches_in_use(Connection& connection) {
  auto all = known_branches(connection);
  std::erase_if(all,
                [](const auto& each) { return !each.second.head && !each.second.is_unfinished(); });
  return all;
}

std::map<std::string, BranchRow> branches_of(Connection& connection, std::string_view repository) {
  const auto rows = connection.query(
      "SELECT head, version, claim, abandoned, branch FROM tandem_branches WHERE repository = $1",
      {repository});
  std::map<std::string, BranchRow> all;
  while (rows->next()) all.emplace(rows->text(4), branch_row_at(*rows));
  return all;
}

std::vector<std::string> claimed_branches(Connection& connection, std::string_view repository) {
  const auto rows = connection.query(
      "SELECT branch FROM tandem_branches WHERE repository = $1 AND (claim <> '' OR abandoned <> "
      "'')",
      {repository});
  std::vector<std::string> names;
  while (rows->next()) names.emplace_back(rows->text(0));
  return names;
}

void record_repair(Connection& connection, std::string_view claim_id, const Repair& repair) {
  auto kept = nlohmann::json::array();
  for (const auto& [file, field] : repair.kept)
    kept.push_back(nlohmann::json::array({file, field}));
  const auto text = kept.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  connection.execute(
      "INSERT INTO tandem_repairs (attempt, time, repository, branch, abandoned, revert, kept) "
      "VALUES ($1, $2, $3, $4, $5, $6, $7)",
      {claim_id, repair.time.time_since_epoch().count(), repair.repository, repair.branch,
       repair.commit, repair.revert, text});
}

std::vector<Repair> latest_repairs(Connection& connection, std::size_t limit) {
  return select_repairs(connection, "ORDER BY id DESC LIMIT $1",
                        static_cast<std::int64_t>(std::min<std::uint64_t>(limit, unlimited)));
}

std::vector<Repair> repairs_of(Connection& connection, std::string_view claim_id) {
  return select_repairs(connection, "WHERE attempt = $1", claim_id);
}

}  // namespace tandem::detail
