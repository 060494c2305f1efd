my ($seed, $text, %count) = (1, "");
for my $word (1 .. 30000) {
  $seed = ($seed * 75 + 74) % 65537;
  $text .= join("", map { chr(97 + ($seed >> 3 * $_) % 8) } 0 .. 2 + $seed % 3) . ($word % 12 ? " " : ".\n");
}
$count{$1}++ while $text =~ /(\w+)/g;
my @ranked = sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count;
print scalar(@ranked), " words, led by @ranked[0 .. 4]\n";
my $doubled = $text =~ s/\b(\w*)(\w)\2(\w*)\b/\U$3$2$1/g;
printf "%d with a double letter, sum %d\n", $doubled, unpack("%32C*", $text);
