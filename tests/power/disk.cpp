#include "tests/power/disk.hpp"

#include <sys/stat.h>

#include <algorithm>

namespace tandem::test {

namespace fs = std::filesystem;

namespace {

struct stat link_status(const fs::path& path) {
  struct stat status{};
  if (::lstat(path.c_str(), &status) != 0) throw std::runtime_error("no " + path.string());
  return status;
}

bool is_sync(const DiskEvent& event) {
  return event.kind == DiskEvent::Kind::synced || event.kind == DiskEvent::Kind::synced_all;
}

}  // namespace

Disk::Disk(fs::path root) : root_(std::move(root)) {
  scan(root_);
  write_file(scratch_ / "journal", "");
}

std::size_t Disk::scan(const fs::path& path) {
  const auto status = link_status(path);
  const auto [known, is_new] = node_of_inode_.emplace(status.st_ino, nodes_.size());
  const auto number = known->second;
  if (!is_new) return number;
  nodes_.push_back({status.st_mode});
  if (S_ISLNK(status.st_mode)) nodes_.back().content = fs::read_symlink(path);
  if (S_ISREG(status.st_mode)) nodes_.back().content = read_file(path);
  if (!S_ISDIR(status.st_mode)) return number;
  for (const auto& entry : fs::directory_iterator(path)) {
    const auto inner = scan(entry);
    nodes_[number].entries[entry.path().filename()] = inner;
  }
  return number;
}

void Disk::exempt(const fs::path& folder) {
  nodes_[scan(folder)].is_exempt = true;
  for (const auto& entry : fs::recursive_directory_iterator(folder))
    nodes_[scan(entry)].is_exempt = true;
}

std::vector<std::string> Disk::recording(std::vector<std::string> command) const {
  command.insert(command.begin(),
                 {TANDEM_TEST_PROGRAMS "/record_disk", scratch_ / "journal", root_});
  return command;
}

std::size_t Disk::now() {
  const auto journal = read_file(scratch_ / "journal");
  for (auto& event : DiskEvent::decode_all(std::string_view(journal).substr(journal_bytes_)))
    add(std::move(event));
  journal_bytes_ = journal.size();
  return changes_.size();
}

void Disk::add(DiskEvent event) {
  using enum DiskEvent::Kind;
  if (event.kind == created) {
    node_of_inode_[event.inode] = nodes_.size();
    nodes_.push_back({event.number, event.text});
    return;
  }
  Change change{.event = std::move(event)};
  change.node = node_of_inode_.at(change.event.inode);
  if (change.event.kind == named && change.event.number != 0) {
    change.target = node_of_inode_.at(change.event.number);
    nodes_[change.target].is_exempt = nodes_[change.node].is_exempt;
  }
  if (is_sync(change.event)) {
    for (auto& earlier : changes_) {
      if (earlier.node == change.node || change.event.kind == synced_all)
        earlier.durable_at = std::min(earlier.durable_at, changes_.size() + 1);
    }
  }
  changes_.push_back(std::move(change));
}

std::vector<std::size_t> Disk::syncs() const {
  std::vector<std::size_t> moments;
  for (std::size_t i = 0; i < changes_.size(); ++i) {
    if (is_sync(changes_[i].event) && !nodes_[changes_[i].node].is_exempt) moments.push_back(i);
  }
  return moments;
}

void Disk::apply(const Change& change, Node& node) {
  using enum DiskEvent::Kind;
  const auto& [kind, inode, number, text] = change.event;
  if (kind == named && change.target == 0) node.entries.erase(text);
  if (kind == named && change.target != 0) node.entries[text] = change.target;
  if (kind == resized) node.content.resize(number);
  if (kind == changed_mode) node.mode = number;
  if (kind != wrote) return;
  node.content.resize(std::max(node.content.size(), number + text.size()));
  node.content.replace(number, text.size(), text);
}

// A sector that is lost keeps its old bytes. Where the file has grown, those are zeros or garbage,
// and the file may also have grown by less than was written.
void Disk::tear(const DiskEvent& write, std::string& content, std::mt19937& random) {
  constexpr std::size_t sector = 512;
  auto end = write.number + write.text.size();
  if (end > content.size()) {
    if (random() % 2 == 0) end -= random() % (end - std::max(content.size(), write.number) + 1);
    content.resize(std::max(content.size(), write.number));
    const bool zeros = random() % 2 == 0;
    while (content.size() < end) content += static_cast<char>(zeros ? 0 : random());
  }
  for (auto at = write.number; at < end;) {
    const auto size = std::min(sector - (at % sector), end - at);
    if (random() % 2 == 0) content.replace(at, size, write.text, at - write.number, size);
    at += size;
  }
}

void Disk::cut(std::size_t moment, Survivors survivors, unsigned seed) const {
  std::mt19937 random(seed);
  // Some cuts lose nearly everything and others nearly nothing.
  const auto kept_in_ten = 1 + (random() % 9);
  auto nodes = nodes_;
  for (std::size_t i = 0; i < moment; ++i) {
    const auto& change = changes_[i];
    auto& node = nodes[change.node];
    const bool is_name = change.event.kind == DiskEvent::Kind::named;
    if (change.durable_at <= moment || node.is_exempt || survivors == Survivors::all ||
        (survivors == Survivors::names && is_name) ||
        (survivors == Survivors::removals && is_name && change.target == 0) ||
        (survivors == Survivors::random && random() % 10 < kept_in_ten)) {
      apply(change, node);
    } else if (survivors == Survivors::random && change.event.kind == DiskEvent::Kind::wrote &&
               random() % 2 == 0) {
      tear(change.event, node.content, random);
    }
  }
  // Tandem tells a database from a copy of it by the file's inode, which a power cut does not
  // change. So the files at the top are set aside, and written again in place.
  const auto aside = scratch_ / "aside";
  fs::create_directory(aside);
  for (const auto& entry : fs::directory_iterator(root_)) {
    if (entry.is_regular_file() && !exists(aside / entry.path().filename()))
      fs::rename(entry, aside / entry.path().filename());
    fs::remove_all(entry);
  }
  for (const auto& entry : fs::directory_iterator(aside)) {
    if (nodes.front().entries.contains(entry.path().filename()))
      fs::create_hard_link(entry, root_ / entry.path().filename());
  }
  write_out(nodes, nodes.front(), root_);
}

void Disk::write_out(const std::vector<Node>& nodes, const Node& folder, const fs::path& path) {
  for (const auto& [name, number] : folder.entries) {
    const auto& node = nodes[number];
    if (S_ISLNK(node.mode)) {
      fs::create_symlink(node.content, path / name);
    } else if (S_ISDIR(node.mode)) {
      fs::create_directory(path / name);
      write_out(nodes, node, path / name);
    } else {
      write_file(path / name, node.content);
      fs::permissions(path / name, static_cast<fs::perms>(node.mode) & fs::perms::mask);
    }
  }
}

}  // namespace tandem::test
