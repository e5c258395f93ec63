package transport

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math/big"
	"net"
	"slices"
)

// MinSecret is the length of the shortest secret. Whoever can connect can test guesses offline, so it must be long.
const MinSecret = 32

var errSecret = &Mismatch{Cause: "the secrets differ"}

// NewTLS returns the configuration for both ends of a connection. The secret is the seed of a key pair, so every site
// that holds it has the same key, and trusts that key alone. The key of accept, if that is not empty, is trusted too.
func NewTLS(secret, accept []byte) (*tls.Config, error) {
	own, err := deriveKey(secret)
	if err != nil {
		return nil, err
	}
	trusted := []ed25519.PublicKey{own.Public().(ed25519.PublicKey)}
	if len(accept) > 0 {
		other, err := deriveKey(accept)
		if err != nil {
			return nil, err
		}
		trusted = append(trusted, other.Public().(ed25519.PublicKey))
	}
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, own.Public(), own)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{{Certificate: [][]byte{cert}, PrivateKey: own}},
		ClientAuth:   tls.RequireAnyClientCert,
		// There is no authority, host name or expiry to verify. TLS proves that the peer holds its certificate's key,
		// and VerifyConnection that the key is ours.
		InsecureSkipVerify: true,
		VerifyConnection: func(s tls.ConnectionState) error {
			if len(s.PeerCertificates) == 0 ||
				!slices.ContainsFunc(trusted, func(k ed25519.PublicKey) bool { return k.Equal(s.PeerCertificates[0].PublicKey) }) {
				return errSecret
			}
			return nil
		},
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
	}, nil
}

func deriveKey(secret []byte) (ed25519.PrivateKey, error) {
	seed, err := hkdf.Key(sha256.New, secret, nil, "isis site key 1", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// blameSecret names the cause when it was the peer that rejected our key. The alert has no exported type.
func blameSecret(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" && op.Err.Error() == "tls: bad certificate" {
		return errSecret
	}
	return err
}
